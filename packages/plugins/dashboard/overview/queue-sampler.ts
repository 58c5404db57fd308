import { api } from "../../../app/public.ts";
import { INTERVAL_MS, INTERVALS, type QueueSample } from "../api-types.ts";

/** Counting jobs costs the store some work, so it stops when nobody has looked for this long. */
const WATCH_MS = 3_600_000;
/** However many pages are open, the store is asked no more often. */
const MIN_AGE_MS = 2000;

type ReadJobStats = () => Promise<Pick<QueueSample, "workers" | "concurrency" | "waitMs">>;

/**
 * Keeps the history of the queue, which the stores do not.
 *
 * It reads the queue of all nodes every 10 seconds, for an hour after each visit. Outside production, it also does so
 * for an hour after the start.
 */
export class QueueSampler {
  readonly #jobStats: ReadJobStats;
  #samples: QueueSample[] = [];
  #watchUntil = 0;
  #timer: Timer | undefined;
  #sampling: Promise<void> | undefined;

  constructor(jobStats: ReadJobStats) {
    this.#jobStats = jobStats;
  }

  /** The last of each interval. */
  get samples(): QueueSample[] {
    return this.#samples;
  }

  start(): void {
    if (!api.config.production) this.#watchUntil = Date.now() + WATCH_MS;
    this.#timer = setInterval(() => Date.now() < this.#watchUntil && this.#sampleOnce(), INTERVAL_MS).unref();
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  /** For a visitor: takes a sample now, and goes on for an hour. Returns undefined if the queue does not answer. */
  async watch(): Promise<QueueSample | undefined> {
    const now = Date.now();
    this.#watchUntil = now + WATCH_MS;
    const fresh = (): QueueSample | undefined => this.#samples.findLast(({ at }) => at > now - MIN_AGE_MS);
    if (!fresh()) await this.#sampleOnce();
    return fresh();
  }

  #sampleOnce(): Promise<void> {
    this.#sampling ??= this.#sample()
      // The chart shows a gap, and the figures of the calls are still wanted in an outage.
      .catch((err) => api.logger.debug({ err }, "The dashboard could not count the jobs"))
      .finally(() => {
        this.#sampling = undefined;
      });
    return this.#sampling;
  }

  async #sample(): Promise<void> {
    const [queues, stats] = await Promise.all([api.jobs.queues(), this.#jobStats()]);
    const sum = (state: "waiting" | "delayed" | "active"): number =>
      queues.reduce((total, queue) => total + queue[state], 0);
    const at = Date.now();
    const earlier = this.#samples.filter((sample) => sample.at < at - (at % INTERVAL_MS));
    const sample = { at, waiting: sum("waiting"), delayed: sum("delayed"), active: sum("active"), ...stats };
    this.#samples = [...earlier.slice(1 - INTERVALS), sample];
  }
}
