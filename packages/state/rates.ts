import type { RateLimiterAbstract } from "rate-limiter-flexible";
import type { RateStore } from "./stores.ts";

type Library = typeof import("rate-limiter-flexible");
type MakeLimiter = (library: Library, rule: { points: number; duration: number }) => RateLimiterAbstract;

/** Fixed windows, counted by rate-limiter-flexible on either backend. */
export class Rates implements RateStore {
  readonly #make: MakeLimiter;
  readonly #limiters = new Map<string, Promise<RateLimiterAbstract>>();

  constructor(make: MakeLimiter) {
    this.#make = make;
  }

  async consume(key: string, max: number, window: number): Promise<number> {
    const limiter = await this.#limiter(max, window);
    try {
      await limiter.consume(key);
      return 0;
    } catch (refusal) {
      // The library rejects with its result when the limit is reached, and with an Error when the store fails.
      if (refusal instanceof Error) throw refusal;
      return Math.max(1, (refusal as { msBeforeNext: number }).msBeforeNext);
    }
  }

  #limiter(max: number, window: number): Promise<RateLimiterAbstract> {
    const rule = `${max}/${window}`;
    const limiter =
      this.#limiters.get(rule) ??
      import("rate-limiter-flexible").then((library) =>
        this.#make(library, { points: max, duration: window / 1000 }),
      );
    this.#limiters.set(rule, limiter);
    return limiter;
  }
}
