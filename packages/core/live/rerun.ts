import type { Scheduler } from "./scheduler.ts";

/** Repeats one piece of work on request: never twice at once, and once for all the requests that came meanwhile. */
export class Rerun {
  readonly #scheduler: Scheduler;
  readonly #action: string;
  readonly #work: () => Promise<void>;
  readonly #minIntervalMs: number;
  #state: "idle" | "waiting" | "running" | "stopped" = "idle";
  #isRequested = false;
  #notBefore = 0;
  #timer: Timer | undefined;

  constructor(scheduler: Scheduler, action: string, minIntervalMs: number, work: () => Promise<void>) {
    this.#scheduler = scheduler;
    this.#action = action;
    this.#minIntervalMs = minIntervalMs;
    this.#work = work;
  }

  get isIdle(): boolean {
    return this.#state === "idle";
  }

  /** While it runs: whether it will run again. */
  get isRequested(): boolean {
    return this.#isRequested;
  }

  get isStopped(): boolean {
    return this.#state === "stopped";
  }

  /** The first run is an ordinary call, so it waits for no re-run and does not delay the next. */
  start(): void {
    void this.#scheduler.detached(this.#run);
    this.#notBefore = 0;
  }

  request(): void {
    if (this.#state === "running") this.#isRequested = true;
    if (this.#state !== "idle") return;
    this.#state = "waiting";
    const wait = this.#notBefore - performance.now();
    if (wait <= 0) this.#enqueue();
    else this.#timer = this.#scheduler.detached(() => setTimeout(() => this.#enqueue(), wait));
  }

  #enqueue(): void {
    this.#scheduler.add(this.#action, this.#run);
  }

  retryIn(delayMs: number): void {
    this.#notBefore = performance.now() + delayMs;
    this.request();
  }

  stop(): void {
    this.#state = "stopped";
    clearTimeout(this.#timer);
    this.#scheduler.remove(this.#action, this.#run);
  }

  readonly #run = async (): Promise<void> => {
    this.#state = "running";
    this.#isRequested = false;
    this.#notBefore = performance.now() + this.#minIntervalMs;
    await this.#work();
    if (this.isStopped) return;
    this.#state = "idle";
    if (this.#isRequested) this.request();
  };
}
