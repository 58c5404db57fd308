import type { READY_REPORT } from "../../../../app/index.ts";
import { SetupError, withTimeout } from "../../../../core/index.ts";
import { ChildProcess } from "./child-process.ts";
import { type ChildMessage, HEARTBEAT_MS, type Roles } from "./messages.ts";
import { isWriting, logError, outputWritten } from "./output.ts";

const FIRST_DELAY_MS = 250;
/** The longest wait before a replacement. A process that has run this long starts the backoff afresh. */
const MAX_DELAY_MS = 30_000;
/** After `limits.shutdown`, how long a process gets to close its connections. */
const TEARDOWN_MS = 15_000;
/** The kernel goes on giving connections to a blocked process, so after this long its group is not ready. */
const BLOCKED_AFTER_MS = 3000;
/** Only the type is imported, since the supervisor does not load the app's modules. */
const READY: typeof READY_REPORT = "nuncio:ready";

/** A place in the group, which one process after another fills. */
interface Slot {
  readonly index: number;
  child?: ChildProcess;
  /** The last report of each name. */
  readonly reports: Map<string, unknown>;
}

/**
 * Starts the processes of `nuncio start --processes`, replaces them and stops them. It runs none of the app's code.
 *
 * If it is killed with SIGKILL, the kernel kills the whole group. For `/readyz`, a process that is being replaced does
 * not count, and one that does not answer within 500 ms counts with its last answer. If a process fails at
 * start-up, or none is left and a replacement cannot start, the command exits 1.
 */
export class Supervisor {
  readonly #root: string;
  readonly #roles: Roles;
  readonly #slots: Slot[];
  readonly #failed = Promise.withResolvers<never>();
  #settings = { logLevel: "info", shutdownMs: 0 };
  #port: number | undefined;
  #banner = "";
  /** Set while a process starts by itself. */
  #startingAlone: Promise<unknown> | undefined;
  #isStarted = false;
  #isStopping = false;

  constructor(root: string, roles: Roles, count: number) {
    this.#root = root;
    this.#roles = roles;
    this.#slots = Array.from({ length: count }, (_, index) => ({ index, reports: new Map() }));
  }

  /** Rejects when the group cannot go on. */
  get failed(): Promise<never> {
    return this.#failed.promise;
  }

  /** Returns the banner once every process has started. */
  async start(): Promise<string> {
    const starts = this.#slots.map(
      (slot) =>
        new Promise<void>((started) => this.#keepFilled(slot, started).catch((error) => this.#fail(error))),
    );
    await Promise.race([this.failed, Promise.all(starts)]);
    this.#isStarted = true;
    for (const child of this.#children) child.send({ is: "groupStarted" });
    return this.#banner;
  }

  /** Returns whether every process stopped in order. */
  async stop(): Promise<boolean> {
    this.#isStopping = true;
    const results = await Promise.all(
      this.#children.map(async (child) => {
        const exit = await child.stop(this.#settings.shutdownMs + TEARDOWN_MS);
        if (exit !== undefined) this.#log({ pid: child.pid, exit }, "A process did not stop in order");
        return exit === undefined;
      }),
    );
    await Promise.all(this.#slots.map(({ child }) => child?.closed));
    await outputWritten();
    return results.every(Boolean);
  }

  /** Those that have not exited. */
  get #children(): ChildProcess[] {
    return this.#slots.flatMap(({ child }) => (child && child.state !== "exited" ? [child] : []));
  }

  #fail(error: unknown): void {
    this.#isStopping = true;
    this.#failed.reject(error);
  }

  async #keepFilled(slot: Slot, onStarted: () => void): Promise<void> {
    for (let delayMs = 0; ; ) {
      while (this.#startingAlone) await this.#startingAlone;
      if (this.#isStopping) return;
      const child = this.#spawn(slot);
      const hasStarted = await child.started;
      const startedAt = performance.now();
      if (hasStarted) {
        onStarted();
        this.#watch(child);
      }
      const exit = await child.exited;
      if (this.#isStopping) return;
      const hasRunLong = performance.now() - startedAt > MAX_DELAY_MS;
      delayMs = hasRunLong ? FIRST_DELAY_MS : Math.min(Math.max(delayMs * 2, FIRST_DELAY_MS), MAX_DELAY_MS);
      const message = hasStarted
        ? "A process ended, and will be replaced"
        : "A process could not start, and will be tried again";
      this.#log({ pid: child.pid, exit, reason: child.failure, delayMs }, message);
      await Bun.sleep(delayMs);
    }
  }

  /** Kills a process that stays blocked for longer than a call would get at a shutdown. */
  #watch(child: ChildProcess): void {
    let hungMs = 0;
    let wasBlocked = false;
    child.watch(() => {
      const { pid, blockedMs } = child;
      const isBlocked = blockedMs > BLOCKED_AFTER_MS;
      if (isBlocked && !wasBlocked) this.#log({ pid }, "A process is blocked, so the group is not ready");
      wasBlocked = isBlocked;
      // A job may block for as long as it needs, and a slow reader of the log is not the process's fault.
      const isExcused = child.isRunningJobs || this.#isStopping;
      if (!isBlocked || isExcused) hungMs = 0;
      else if (!isWriting()) hungMs += HEARTBEAT_MS;
      if (hungMs <= this.#settings.shutdownMs) return;
      this.#log({ pid, blockedMs }, "A process hangs, and is being killed");
      child.kill();
    });
  }

  /**
   * While no process runs, one starts by itself: it migrates, and makes sure that no other program has the port.
   * A mistake in the app is then met once.
   */
  #spawn(slot: Slot): ChildProcess {
    const isFirst = this.#children.length === 0;
    const child: ChildProcess = new ChildProcess(this.#root, this.#roles, (message) => {
      if (message.is === "waiting") {
        const { index, reports } = slot;
        const place = {
          index,
          count: this.#slots.length,
          isFirst,
          port: this.#port,
          inherited: new Map(reports),
        };
        child.send({ is: "start", place, isGroupStarted: this.#isStarted });
      } else this.#receive(slot, child, message);
    });
    slot.child = child;
    const checked = child.started.then(async (hasStarted) => {
      if (isFirst) this.#startingAlone = undefined;
      if (!hasStarted) await this.#onFailedStart(child);
    });
    if (isFirst) this.#startingAlone = checked;
    return child;
  }

  /** A replacement is tried again only while another process keeps the app up. */
  async #onFailedStart(child: ChildProcess): Promise<void> {
    const isUp = this.#isStarted && this.#children.some(({ state }) => state !== "stopping");
    if (isUp || this.#isStopping) return;
    this.#isStopping = true;
    const exit = await child.exited;
    const how = typeof exit === "number" ? `exited with code ${exit}` : `was ended by ${exit}`;
    this.#fail(new SetupError(child.failure ?? `A process of the app ${how} while it was starting.`));
  }

  #receive(slot: Slot, child: ChildProcess, message: ChildMessage): void {
    if (message.is === "loaded") this.#settings = message;
    if (message.is === "started") {
      this.#port ??= message.port;
      this.#banner ||= message.banner;
    }
    if (message.is === "report" && message.value !== undefined) slot.reports.set(message.name, message.value);
    if (message.is === "gather") void this.#gather(child, message);
  }

  /** A process that is gone, or too busy to answer in time, is represented by its last report. */
  async #gather(
    asker: ChildProcess,
    { id, name, timeoutMs }: Extract<ChildMessage, { is: "gather" }>,
  ): Promise<void> {
    // The asker may be finishing a request while it stops.
    const asked = this.#children.filter((child) => child.state === "running" || child === asker);
    await withTimeout(timeoutMs, Promise.all(asked.map((child) => child.read(name))));
    const reports = this.#slots
      .filter(({ reports }) => reports.has(name))
      .map(({ child, reports }) => ({
        value: reports.get(name),
        isRunning: asked.some((each) => each === child && each.state !== "exited"),
      }));
    if (name === READY && asked.some((child) => child !== asker && child.blockedMs > BLOCKED_AFTER_MS)) {
      reports.push({ value: false, isRunning: true });
    }
    asker.send({ is: "gathered", id, reports });
  }

  #log(fields: Record<string, unknown>, message: string): void {
    if (!["fatal", "silent"].includes(this.#settings.logLevel)) logError(fields, message);
  }
}
