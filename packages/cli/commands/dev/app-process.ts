import { realEnvironment } from "../../bun-env.ts";
import type { ChildMessage, SupervisorMessage } from "./messages.ts";

/**
 * A process that will run the app once. It imports the libraries at once, and then waits for a message from
 * the supervisor.
 */
export class AppProcess {
  readonly exited: Promise<number>;
  readonly #process: Bun.Subprocess;
  readonly #warm = Promise.withResolvers<void>();
  #listener: ((message: ChildMessage) => void) | undefined;

  constructor(root: string) {
    const flags = process.execArgv.filter((flag) => !/^--(inspect|watch|hot)/.test(flag));
    // With --no-orphans it ends with this process, even if that is killed while the app is stuck in a loop.
    const bun = [process.execPath, ...flags, "--no-orphans"];
    this.#process = Bun.spawn([...bun, Bun.main, "dev", "--child", "--root", root], {
      env: realEnvironment(),
      stdio: ["ignore", "inherit", "inherit"],
      // Ctrl-C then reaches only the supervisor, whose own signal would otherwise count as a second one.
      detached: true,
      ipc: (message: ChildMessage) =>
        message.is === "warm" ? this.#warm.resolve() : this.#listener?.(message),
    });
    this.exited = this.#process.exited;
  }

  get isAlive(): boolean {
    return this.#process.exitCode === null && this.#process.signalCode === null;
  }

  onMessage(listener: (message: ChildMessage) => void): void {
    this.#listener = listener;
  }

  async send(message: SupervisorMessage): Promise<void> {
    await Promise.race([this.#warm.promise, this.exited]);
    try {
      this.#process.send(message);
    } catch {
      // It has ended, which `exited` reports.
    }
  }

  /** Asks it to stop, and kills it after `timeoutMs` milliseconds. */
  async stop(timeoutMs: number): Promise<void> {
    this.#listener = undefined;
    if (!this.isAlive) return;
    this.#process.kill("SIGTERM");
    const timer = setTimeout(() => this.#killGroup(), timeoutMs);
    await this.exited;
    clearTimeout(timer);
  }

  /** Also kills the processes that the app started, since it can no longer end them itself. */
  #killGroup(): void {
    try {
      process.kill(-this.#process.pid, "SIGKILL");
    } catch {
      this.#process.kill("SIGKILL");
    }
  }
}
