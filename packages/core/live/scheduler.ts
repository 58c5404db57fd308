import { AsyncLocalStorage } from "node:async_hooks";
import { outsideScope } from "../pipeline/scope.ts";

/** It must not reject. */
type Task = () => Promise<void>;

interface Queue {
  tasks: Set<Task>;
  /** Kept, since a new iterator would pass over every entry that has been deleted. */
  cursor: SetIterator<Task>;
}

function newQueue(): Queue {
  const tasks = new Set<Task>();
  return { tasks, cursor: tasks.values() };
}

/** How long tasks may run before other work gets a turn. */
const SLICE_MS = 2;
const MAX_PAUSE_MS = 50;

/**
 * Runs background tasks a few at a time. Actions take turns, so that one with many subscribers does not hold up the
 * others. While ordinary calls arrive, it rests for as long as it works.
 */
export class Scheduler {
  /** Runs work in no call's async context, that of the app's own middleware included. */
  readonly detached = outsideScope(() => AsyncLocalStorage.snapshot());
  readonly #concurrency: number;
  readonly #countCalls: () => number;
  /** By action, in the order of their turns. None is empty. */
  readonly #queues = new Map<string, Queue>();
  #workers = 0;

  constructor(concurrency: number, countCalls: () => number) {
    this.#concurrency = concurrency;
    this.#countCalls = countCalls;
  }

  add(action: string, task: Task): void {
    this.#queues.getOrInsertComputed(action, newQueue).tasks.add(task);
    if (this.#workers === this.#concurrency) return;
    this.#workers++;
    this.detached(() => queueMicrotask(() => void this.#work()));
  }

  remove(action: string, task: Task): void {
    const tasks = this.#queues.get(action)?.tasks;
    if (tasks?.delete(task) && tasks.size === 0) this.#queues.delete(action);
  }

  #take(): Task | undefined {
    for (const [action, queue] of this.#queues) {
      const task = queue.cursor.next().value;
      if (task) this.remove(action, task);
      if (this.#queues.size > 1 && this.#queues.delete(action)) this.#queues.set(action, queue);
      return task;
    }
    return undefined;
  }

  async #work(): Promise<void> {
    let calls = this.#countCalls();
    let since = performance.now();
    for (let task = this.#take(); task; task = this.#take()) {
      await task();
      const worked = performance.now() - since;
      if (worked < SLICE_MS || this.#queues.size === 0) continue;
      const hadCalls = this.#countCalls() !== calls;
      calls = this.#countCalls();
      await (hadCalls ? Bun.sleep(Math.min(worked, MAX_PAUSE_MS)) : new Promise(setImmediate));
      since = performance.now();
    }
    this.#workers--;
  }
}
