import type { Cancellation } from "./abandoned-work.ts";

interface Waiter extends PromiseWithResolvers<void> {
  ticket: number;
}

/**
 * Decides who gets the next of a pool's connections: whoever has waited longest. Jobs may be limited to a share of
 * them, and while they hold all of that, the others go ahead.
 */
export class ConnectionQueue {
  readonly #size: number;
  readonly #requests = new Set<Waiter>();
  readonly #jobs = new Set<Waiter>();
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
    const waiter = { ticket: this.#tickets++, ...Promise.withResolvers<void>() };
    waiters.add(waiter);
    cancellation.onCancel = () => waiters.delete(waiter) && waiter.reject(cancellation.reason);
    return waiter.promise;
  }

  release(isJob: boolean): void {
    this.#count(isJob, -1);
    const [request] = this.#requests;
    const [job] = this.#usedByJobs < this.#mostForJobs ? this.#jobs : [];
    const next = job && (!request || job.ticket < request.ticket) ? job : request;
    if (!next) return;
    (next === job ? this.#jobs : this.#requests).delete(next);
    this.#count(next === job, 1);
    next.resolve();
  }

  rejectAll(error: () => Error): void {
    for (const waiters of [this.#requests, this.#jobs]) {
      for (const waiter of waiters) waiter.reject(error());
      waiters.clear();
    }
  }

  #count(isJob: boolean, change: 1 | -1): void {
    this.#used += change;
    if (isJob) this.#usedByJobs += change;
  }
}
