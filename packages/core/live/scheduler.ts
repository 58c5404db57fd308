import { AsyncLocalStorage } from "node:async_hooks";
import { outsideScope } from "../pipeline/scope.ts";

/** It must not reject. */
type Task = () => Promise<void>;

/** How long tasks may run before other work gets a turn. */
const SLICE_MS = 2;
const MAX_PAUSE_MS = 50;

/** Runs background tasks in order, a few at a time. While ordinary calls arrive, it rests for as long as it works. */
export class Scheduler {
  /** Runs work in no call's async context, that of the app's own middleware included. */
  readonly detached = outsideScope(() => AsyncLocalStorage.snapshot());
  readonly #concurrency: number;
  readonly #countCalls: () => number;
  readonly #queue = new Set<Task>();
  #workers = 0;

  constructor(concurrency: number, countCalls: () => number) {
    this.#concurrency = concurrency;
    this.#countCalls = countCalls;
  }

  add(task: Task): void {
    this.#queue.add(task);
    if (this.#workers === this.#concurrency) return;
    this.#workers++;
    this.detached(() => queueMicrotask(() => void this.#work()));
  }

  remove(task: Task): void {
    this.#queue.delete(task);
  }

  async #work(): Promise<void> {
    let calls = this.#countCalls();
    let since = performance.now();
    for (const task of this.#queue) {
      this.#queue.delete(task);
      await task();
      const worked = performance.now() - since;
      if (worked < SLICE_MS || this.#queue.size === 0) continue;
      const hadCalls = this.#countCalls() !== calls;
      calls = this.#countCalls();
      await (hadCalls ? Bun.sleep(Math.min(worked, MAX_PAUSE_MS)) : new Promise(setImmediate));
      since = performance.now();
    }
    this.#workers--;
  }
}
