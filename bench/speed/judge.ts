import type { RowResult } from "./measure.ts";
import type { Metric, Sample, Target } from "./row.ts";
import { median } from "./statistics.ts";

/** A target, with what was measured. */
export interface Judged {
  work: string;
  target: Target;
  metric: Metric;
  subject: string;
  rival: string;
  /** Of the two medians. */
  ratio: number;
  /** The least and greatest ratio within one round, if there were several. */
  range: [number, number] | undefined;
  /** For throughput: the same ratio, of work done in a second of CPU time. */
  cpuRatio: number | undefined;
  p99Ms: [subject: number, rival: number] | undefined;
  verdict: "met" | "missed" | "met by throughput only" | "met by CPU time only";
}

export function figures(samples: Sample[] | undefined, metric: Metric): number[] {
  return (samples ?? []).flatMap((sample) => sample[metric] ?? []);
}

export function judge({ id, work, samples }: RowResult, target: Target): Judged {
  const { subject = "Nuncio", metric = "perSecond", against } = target;
  const middle = (name: string, of: Metric): number => median(figures(samples[name], of));
  const best = (of: Metric): string | undefined =>
    against.toSorted((a, b) => (middle(a, of) - middle(b, of)) * (of === "perSecond" ? -1 : 1))[0];

  const rival = best(metric);
  if (!rival || [subject, ...against].some((name) => Number.isNaN(middle(name, metric)))) {
    throw new Error(`The row "${id}" has no ${metric} for one of ${[subject, ...against].join(", ")}.`);
  }
  const ratio = middle(subject, metric) / middle(rival, metric);
  const theirs = figures(samples[rival], metric);
  const byRound = figures(samples[subject], metric).map((ours, round) => ours / (theirs[round] ?? ours));
  // The rival that uses the least CPU time may not be the one with the most throughput.
  const byCpu = middle(best("cpuMicros") ?? rival, "cpuMicros") / middle(subject, "cpuMicros");
  const cpuRatio = metric === "perSecond" && Number.isFinite(byCpu) ? byCpu : undefined;
  const p99Ms: [number, number] = [middle(subject, "p99Ms"), middle(rival, "p99Ms")];
  const isPerRequest = metric === "perSecond" || metric === "cpuMicros";

  const meets = (value: number): boolean =>
    "atLeast" in target ? value >= target.atLeast : value <= target.withTimeout;
  const isMetByCpu = meets(cpuRatio ?? ratio);
  const ifMet = isMetByCpu ? "met" : "met by throughput only";
  const ifMissed = isMetByCpu ? "met by CPU time only" : "missed";
  return {
    work: target.work ?? work,
    target,
    metric,
    subject,
    rival,
    ratio,
    range: byRound.length > 1 ? [Math.min(...byRound), Math.max(...byRound)] : undefined,
    cpuRatio,
    p99Ms: isPerRequest && p99Ms.every(Number.isFinite) ? p99Ms : undefined,
    verdict: meets(ratio) ? ifMet : ifMissed,
  };
}

export function judgeAll(rows: RowResult[]): Judged[] {
  return rows.flatMap((row) => row.targets.map((target) => judge(row, target)));
}
