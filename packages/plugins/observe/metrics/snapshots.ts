import type { Registry } from "../optional-dependencies.ts";

/** One process's metrics, as data that can be sent to another. */
export type Snapshot = Awaited<ReturnType<Registry["getMetricsAsJSON"]>>;

/** The metrics that outlast their process. If a sum of counters fell, Prometheus would read that as a burst. */
export function totalsOf(snapshot: Snapshot): Snapshot {
  return snapshot.filter(
    ({ type, aggregator = "sum" }: Snapshot[number]) =>
      (type === "counter" || type === "histogram") && aggregator === "sum",
  );
}
