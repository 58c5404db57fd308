import { type CallFigures, INTERVAL_MS, INTERVALS, type Severity } from "../api-types.ts";

/** Durations are counted in bins that are each 9% wider than the last, from this one up. */
const SHORTEST_MS = 0.01;
const BINS_PER_DOUBLING = 8;

/** The calls that ended in one interval. Processes exchange this as JSON. */
export interface CallCounts extends Record<Severity, number> {
  /** The time, divided by `INTERVAL_MS`. */
  interval: number;
  /** How many calls fell in each bin. */
  durations: Record<number, number>;
}

/**
 * Counts calls by interval. A call costs a few additions, and the memory does not grow with their number.
 *
 * It is given calls and job attempts, but not inner calls, and a live action's re-run only if that fails. Latency is
 * accurate to 5%, and leaves out jobs and streams.
 */
export class CallCounter {
  #intervals: CallCounts[] = [];

  get counts(): CallCounts[] {
    return this.#intervals;
  }

  add(severity: Severity, durationMs: number | undefined, now: number = Date.now()): void {
    const interval = Math.floor(now / INTERVAL_MS);
    let counts = this.#intervals.at(-1);
    if (counts?.interval !== interval) {
      counts = { interval, ok: 0, clientError: 0, serverError: 0, durations: {} };
      this.#intervals = [...this.#intervals.slice(1 - INTERVALS), counts];
    }
    counts[severity]++;
    if (durationMs === undefined) return;
    const bin = Math.round(Math.log2(Math.max(durationMs / SHORTEST_MS, 1)) * BINS_PER_DOUBLING);
    counts.durations[bin] = (counts.durations[bin] ?? 0) + 1;
  }
}

/** Adds up any intervals, of any processes. */
export function summarize(parts: CallCounts[]): CallFigures {
  const sum = (severity: Severity): number => parts.reduce((total, part) => total + part[severity], 0);
  const bins: number[] = [];
  for (const [bin, count] of parts.flatMap(({ durations }) => Object.entries(durations))) {
    bins[Number(bin)] = (bins[Number(bin)] ?? 0) + count;
  }
  return {
    ok: sum("ok"),
    clientError: sum("clientError"),
    serverError: sum("serverError"),
    p50: percentile(bins, 0.5),
    p95: percentile(bins, 0.95),
  };
}

function percentile(bins: number[], share: number): number | undefined {
  let left = bins.reduce((total, count) => total + count, 0) * share;
  for (const [bin, count = 0] of bins.entries()) {
    left -= count;
    if (left <= 0) return SHORTEST_MS * 2 ** (bin / BINS_PER_DOUBLING);
  }
  return undefined;
}
