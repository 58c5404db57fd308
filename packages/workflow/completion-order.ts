/**
 * Hands over the results of a job's steps one at a time, in the order in which they first ended. So a `Promise.race`
 * has the same winner each time that the job is resumed.
 */
export class CompletionOrder {
  /** Sorted. One with no `release` is still being recorded. */
  readonly #queue: { place: number; release?: () => void }[] = [];
  #isScheduled = false;

  /** `place` is the last so far. Later ones wait until `turnOf` has been called with it. */
  reserve(place: number): number {
    this.#queue.push({ place });
    return place;
  }

  turnOf(place: number): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    const index = this.#queue.findLastIndex((each) => each.place <= place);
    const found = this.#queue[index];
    if (found?.place === place && !found.release) found.release = resolve;
    else this.#queue.splice(index + 1, 0, { place, release: resolve });
    this.#schedule();
    return promise;
  }

  /** One for each turn of the event loop, so that the code which has just got a result reaches its next step first. */
  #schedule(): void {
    if (this.#isScheduled || !this.#queue[0]?.release) return;
    this.#isScheduled = true;
    setImmediate(() => {
      this.#isScheduled = false;
      this.#queue.shift()?.release?.();
      this.#schedule();
    });
  }
}
