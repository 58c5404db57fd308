import { isatty } from "node:tty";
import { isRecord, MAX_TIMER_MS, withTimeout } from "../../../../core/index.ts";
import { realEnvironment } from "../../../bun-env.ts";
import { STDERR, STDOUT } from "../../../output.ts";
import { type ChildMessage, HEARTBEAT_MS, type Roles, type SupervisorMessage } from "./messages.ts";
import { isWriting, relayLines } from "./output.ts";

type Started = Extract<ChildMessage, { is: "started" }>;

/** A program that the app started may hold the child's pipes open for ever. */
const LAST_OUTPUT_MS = 2000;

/** The supervisor's handle on one process of the app. */
export class ChildProcess {
  state: "starting" | "running" | "stopping" | "exited" = "starting";
  /** The message of a start that failed. */
  failure: string | undefined;
  /** For how long its event loop has been blocked. It is counted once the process has started. */
  blockedMs = 0;
  isRunningJobs = false;
  /** Undefined if it exited first. */
  readonly started: Promise<Started | undefined>;
  /** Settles as it exits, with its exit code or the signal that ended it. */
  readonly exited: Promise<number | string>;
  /** Settles once its last message and its last output have been read as well. */
  readonly closed: Promise<unknown>;
  readonly #process: Bun.Subprocess;
  readonly #started = Promise.withResolvers<Started | undefined>();
  readonly #reading = new Map<string, PromiseWithResolvers<void>>();
  readonly #onMessage: (message: ChildMessage) => void;

  constructor(root: string, roles: Roles, onMessage: (message: ChildMessage) => void) {
    const disconnected = Promise.withResolvers<void>();
    this.#onMessage = onMessage;
    this.#process = Bun.spawn(commandLine(root, roles), {
      env: realEnvironment(),
      // A terminal keeps each write whole, and the app formats its log for one.
      stdio: ["ignore", isatty(STDOUT) ? "inherit" : "pipe", isatty(STDERR) ? "inherit" : "pipe"],
      // Ctrl-C then reaches only the supervisor, whose own signal would otherwise count as a second one.
      detached: true,
      // The app's own code may send messages too, such as "ready" for a process manager.
      ipc: (message: ChildMessage) => isRecord(message) && this.#receive(message),
      onDisconnect: () => disconnected.resolve(),
    });
    const { stdout, stderr, exited } = this.#process;
    const drained = Promise.allSettled([
      disconnected.promise,
      stdout instanceof ReadableStream && relayLines(stdout, STDOUT),
      stderr instanceof ReadableStream && relayLines(stderr, STDERR),
    ]);
    this.exited = exited.then((code) => {
      this.state = "exited";
      for (const { resolve } of this.#reading.values()) resolve();
      return this.#process.signalCode ?? code;
    });
    this.closed = this.exited.then(async () => {
      // A slow reader of the log is waited for.
      while (!(await withTimeout(LAST_OUTPUT_MS, drained)) && isWriting());
    });
    this.started = Promise.race([this.#started.promise, this.closed.then(() => undefined)]);
  }

  get pid(): number {
    return this.#process.pid;
  }

  /** Calls `onTick` for each heartbeat that is due. Counting ticks leaves out a pause of the whole group. */
  watch(onTick: () => void): void {
    const timer = setInterval(() => {
      this.blockedMs += HEARTBEAT_MS;
      if (this.state === "running") onTick();
    }, HEARTBEAT_MS).unref();
    void this.exited.then(() => clearInterval(timer));
  }

  /** A process whose event loop is blocked cannot handle any other signal. */
  kill(): void {
    this.#process.kill("SIGKILL");
  }

  #receive(message: ChildMessage): void {
    if (message.is === "heartbeat") this.blockedMs = 0;
    if (message.is === "jobs") this.isRunningJobs = message.areRunning;
    if (message.is === "failed") this.failure = message.text.trimEnd();
    if (message.is === "stopping" && this.state !== "exited") this.state = "stopping";
    // It takes requests while it still starts its workers.
    if (["listening", "started"].includes(message.is) && this.state === "starting") this.state = "running";
    if (message.is === "started") this.#started.resolve(message);
    if (message.is === "report") {
      this.#reading.get(message.name)?.resolve();
      this.#reading.delete(message.name);
    }
    this.#onMessage(message);
  }

  send(message: SupervisorMessage): void {
    try {
      this.#process.send(message);
    } catch {
      // It has ended, which `exited` reports.
    }
  }

  /** Asks for a report, and settles when it has come. A process that is busy is asked once, however many wait. */
  read(name: string): Promise<void> {
    let reading = this.#reading.get(name);
    if (!reading) {
      reading = Promise.withResolvers();
      this.#reading.set(name, reading);
      this.send({ is: "read", name });
    }
    return reading.promise;
  }

  /** Asks it to stop, and kills it after `timeoutMs`. Returns how it ended, unless that was in order. */
  async stop(timeoutMs: number): Promise<number | string | undefined> {
    // One that is stopping already would take this for a second signal.
    if (this.state === "starting" || this.state === "running") this.#process.kill("SIGTERM");
    const timer = setTimeout(() => this.kill(), Math.min(timeoutMs, MAX_TIMER_MS));
    const exit = await this.exited;
    clearTimeout(timer);
    // SIGTERM itself ends a process that is too young to handle it.
    return exit === 0 || exit === "SIGTERM" || this.failure ? undefined : exit;
  }
}

function commandLine(root: string, { web, workers }: Roles): string[] {
  const flags = process.execArgv.filter((flag) => !/^--(inspect|watch|hot)/.test(flag));
  const program = Bun.isStandaloneExecutable ? [process.execPath] : [process.execPath, ...flags, Bun.main];
  const roles = [...(web ? [] : ["--no-web"]), ...(workers ? [] : ["--no-workers"])];
  return [...program, "start", "--child", "--root", root, ...roles];
}
