import { libc } from "../../libc.ts";
import type { Order, Report } from "./messages.ts";

/** A process that will run the app once. It imports the libraries at once, and then waits for its order. */
export class Child {
  readonly exited: Promise<number>;
  readonly #process: Bun.Subprocess;
  readonly #warm = Promise.withResolvers<void>();
  #listener: ((report: Report) => void) | undefined;

  constructor(root: string) {
    const flags = process.execArgv.filter((flag) => !/^--(inspect|watch|hot)/.test(flag));
    // With --no-orphans it ends with this process, even if that is killed while the app is stuck in a loop.
    const bun = [process.execPath, ...flags, "--no-orphans"];
    this.#process = Bun.spawn([...bun, Bun.main, "dev", "--child", "--root", root], {
      env: realEnvironment(),
      stdio: ["ignore", "inherit", "inherit"],
      // Ctrl-C then reaches only the supervisor, whose own signal would otherwise count as a second one.
      detached: true,
      ipc: (report: Report) => (report.is === "warm" ? this.#warm.resolve() : this.#listener?.(report)),
    });
    this.exited = this.#process.exited;
  }

  get isAlive(): boolean {
    return this.#process.exitCode === null && this.#process.signalCode === null;
  }

  onReport(listener: (report: Report) => void): void {
    this.#listener = listener;
  }

  async send(order: Order): Promise<void> {
    await Promise.race([this.#warm.promise, this.exited]);
    try {
      this.#process.send(order);
    } catch {
      // It has ended, which `exited` tells.
    }
  }

  /** Asks it to stop, and kills it after `patience` milliseconds. */
  async stop(patience: number): Promise<void> {
    this.#listener = undefined;
    if (!this.isAlive) return;
    this.#process.kill("SIGTERM");
    const timer = setTimeout(() => this.#killGroup(), patience);
    await this.exited;
    clearTimeout(timer);
  }

  /** With the processes that the app started, which it now has no chance to end. */
  #killGroup(): void {
    try {
      process.kill(-this.#process.pid, "SIGKILL");
    } catch {
      this.#process.kill("SIGKILL");
    }
  }
}

/** Without what Bun read from `.env` files, which would win over their later edits. See bun-env.ts. */
function realEnvironment(): Record<string, string | undefined> {
  return Object.fromEntries(
    Object.entries(process.env).filter(([name]) => libc?.getenv(Buffer.from(`${name}\0`)) !== null),
  );
}
