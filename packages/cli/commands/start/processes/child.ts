import { dlopen } from "bun:ffi";
import { constants } from "node:os";
import type { App, GroupPlace, ProcessGroup, ProcessReport } from "../../../../app/index.ts";
import { banner } from "../../../banner.ts";
import { describeFailure } from "../../../failure.ts";
import type { Invocation } from "../../../invocation.ts";
import { type ChildMessage, HEARTBEAT_MS, type Roles, type SupervisorMessage } from "./messages.ts";

const PR_SET_PDEATHSIG = 1;

/** One process of `nuncio start --processes`. It runs the app, and leaves the banner and failures to the supervisor. */
export async function runChild(invocation: Invocation, roles: Roles): Promise<void> {
  dieWithParent();
  const supervisor = new SupervisorLink();
  invocation.onStop = () => send({ is: "stopping" });
  try {
    const place = await invocation.unlessAborted(supervisor.place);
    const app = await invocation.load();
    supervisor.app = app;
    app.joinGroup(place, supervisor);
    await send({ is: "loaded", logLevel: app.settings.log.level, shutdownMs: app.settings.limits.shutdown });
    const { url } = await invocation.unlessAborted(app.start(roles));
    const port = app.url === undefined ? undefined : Number(new URL(app.url).port || 80);
    await send({ is: "started", port, banner: await banner(app, url) });
    setInterval(() => void send({ is: "heartbeat" }), HEARTBEAT_MS).unref();
  } catch (thrown) {
    if (thrown === invocation.interruption) throw thrown;
    invocation.exitCode = 1;
    return send({ is: "failed", text: describeFailure(thrown, invocation).text });
  }
  await invocation.aborted;
}

/**
 * The kernel does it, so it works while the app is stuck in a loop. Bun's `--no-orphans` would also end the embedded
 * Postgres with the process that happened to start it.
 */
function dieWithParent(): void {
  const { prctl } = dlopen("libc.so.6", { prctl: { args: ["i32", "u64"], returns: "i32" } }).symbols;
  prctl(PR_SET_PDEATHSIG, constants.signals.SIGKILL);
  // The supervisor may have died before that call.
  process.once("disconnect", () => process.exit(1));
}

/** Settles once the message is written, so that exiting does not lose it. */
function send(message: ChildMessage): Promise<void> {
  return new Promise((resolve) => process.send?.(message, () => resolve()));
}

/** The group, as a child sees it. */
class SupervisorLink implements ProcessGroup {
  isStarted = false;
  app: App | undefined;
  readonly place: Promise<GroupPlace>;
  readonly #gathering = new Map<number, (reports: ProcessReport<unknown>[]) => void>();
  #lastId = 0;
  #runningJobs = 0;
  #jobsAnnounced: Promise<void> | undefined;

  constructor() {
    const { promise, resolve } = Promise.withResolvers<GroupPlace>();
    this.place = promise;
    process.on("message", (message: SupervisorMessage) => {
      switch (message.is) {
        case "start":
          this.isStarted = message.isGroupStarted;
          return resolve(message.place);
        case "groupStarted":
          this.isStarted = true;
          return;
        case "read":
          return void this.#report(message.name);
        case "gathered":
          this.#gathering.get(message.id)?.(message.reports);
          this.#gathering.delete(message.id);
      }
    });
    void send({ is: "waiting" });
  }

  onListening(): void {
    void send({ is: "listening" });
  }

  async runJob<Result>(attempt: () => Promise<Result>): Promise<Result> {
    if (this.#runningJobs++ === 0) this.#jobsAnnounced = send({ is: "jobs", areRunning: true });
    try {
      // Once the job blocks, nothing more is sent.
      await this.#jobsAnnounced;
      return await attempt();
    } finally {
      if (--this.#runningJobs === 0) void send({ is: "jobs", areRunning: false });
    }
  }

  gather(name: string, timeoutMs: number): Promise<ProcessReport<unknown>[]> {
    const id = ++this.#lastId;
    void send({ is: "gather", id, name, timeoutMs });
    return new Promise((resolve) => this.#gathering.set(id, resolve));
  }

  async #report(name: string): Promise<void> {
    const { app } = this;
    try {
      await send({ is: "report", name, value: await app?.inScope(() => app.reports.read(name)) });
    } catch (err) {
      app?.logger.error({ err, report: name }, "This process could not make its report");
      await send({ is: "report", name });
    }
  }
}
