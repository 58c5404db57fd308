import { LinkedList } from "../../../core/index.ts";
import type { Cancellation } from "./abandoned-work.ts";

interface Waiter {
  ticket: number;
  turn: PromiseWithResolvers<void>;
}

/**
 * Decides who gets the next of a pool's connections: whoever has waited longest. Jobs may be limited to a share of
 * them, and while they hold all of that, the others go ahead.
 */
export class ConnectionQueue {
  readonly #size: number;
  readonly #requests = new LinkedList<Waiter>();
  readonly #jobs = new LinkedList<Waiter>();
  #mostForJobs: number;
  #used = 0;
  #usedByJobs = 0;
  #tickets = 0;

  constructor(size: number) {
    this.#size = size;
    this.#mostForJobs = size;
  }

  get used(): number {
    return this.#used;
  }

  get waiting(): number {
    return this.#requests.size + this.#jobs.size;
  }

  /** From now on jobs leave a quarter of the connections to requests. A pool of one is still shared. */
  reserveForRequests(): void {
    this.#mostForJobs = Math.max(1, Math.floor(this.#size * 0.75));
  }

  /** Returns a promise only if there is a wait. Call `release` once, unless that promise rejects. */
  acquire(isJob: boolean, cancellation: Cancellation): Promise<void> | undefined {
    if (this.#used < this.#size && (!isJob || this.#usedByJobs < this.#mostForJobs)) {
      this.#count(isJob, 1);
      return undefined;
    }
    const waiters = isJob ? this.#jobs : this.#requests;
    const turn = Promise.withResolvers<void>();
    const link = waiters.add({ ticket: this.#tickets++, turn });
    cancellation.onCancel = () => waiters.remove(link) && turn.reject(cancellation.reason);
    return turn.promise;
  }

  release(isJob: boolean): void {
    this.#count(isJob, -1);
    const request = this.#requests.first;
    const job = this.#usedByJobs < this.#mostForJobs ? this.#jobs.first : undefined;
    const next = job && (!request || job.item.ticket < request.item.ticket) ? job : request;
    if (!next) return;
    (next === job ? this.#jobs : this.#requests).remove(next);
    this.#count(next === job, 1);
    next.item.turn.resolve();
  }

  rejectAll(error: () => Error): void {
    for (const waiters of [this.#requests, this.#jobs]) {
      for (let link = waiters.first; link; link = waiters.first) {
        waiters.remove(link);
        link.item.turn.reject(error());
      }
    }
  }

  #count(isJob: boolean, change: 1 | -1): void {
    this.#used += change;
    if (isJob) this.#usedByJobs += change;
  }
}
