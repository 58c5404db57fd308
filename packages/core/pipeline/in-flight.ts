import { type Link, LinkedList } from "../async/linked-list.ts";
import { ErrorType, TypedError } from "../errors/errors.ts";
import type { Call } from "./call.ts";
import { outsideScope } from "./scope.ts";

/** The longest delay that `setTimeout` supports. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** Calls with one time-out. They expire in the order that they started, so one timer serves them all. */
class TimeoutQueue {
  readonly calls = new LinkedList<Call>();
  readonly #timeout: number;
  #timer: Timer | undefined;

  constructor(timeout: number) {
    this.#timeout = timeout;
  }

  add(call: Call): Link<Call> {
    if (!this.#timer && Number.isFinite(this.#timeout)) this.#expireIn(this.#timeout);
    return this.calls.add(call);
  }

  #expireIn(delay: number): void {
    this.#timer = outsideScope(() => setTimeout(() => this.#expire(), Math.min(delay, MAX_TIMER_MS)).unref());
  }

  #expire(): void {
    for (let link = this.calls.first; link; link = this.calls.first) {
      const call = link.item;
      const left = call.startedAt + this.#timeout - performance.now();
      if (left > 0) {
        this.#expireIn(Math.ceil(left));
        return;
      }
      this.calls.remove(link);
      const message = `"${call.action}" did not finish within ${this.#timeout} ms.`;
      call.abort(new TypedError({ type: ErrorType.TIMEOUT, message }));
    }
    this.#timer = undefined;
  }
}

/** The calls that have not been answered yet: times them out, and tells a stopping app when they are done. */
export class InFlight {
  readonly #queues = new Map<number, TimeoutQueue>();
  #count = 0;
  #idle: PromiseWithResolvers<void> | undefined;

  /** For a call that waits. Pass the result to `remove` once. */
  add(call: Call, timeout: number): Link<Call> {
    let queue = this.#queues.get(timeout);
    if (!queue) {
      queue = new TimeoutQueue(timeout);
      this.#queues.set(timeout, queue);
    }
    this.#count++;
    return queue.add(call);
  }

  remove(link: Link<Call>, timeout: number): void {
    this.#queues.get(timeout)?.calls.remove(link);
    if (--this.#count > 0 || !this.#idle) return;
    this.#idle.resolve();
    this.#idle = undefined;
  }

  async idle(): Promise<void> {
    if (this.#count === 0) return;
    this.#idle ??= Promise.withResolvers();
    await this.#idle.promise;
  }

  abortAll(reason: TypedError): void {
    for (const { calls } of this.#queues.values()) for (const call of calls.toArray()) call.abort(reason);
  }
}
