import type { RowResult } from "./measure.ts";
import { type Metric, type Sample, subjectOf, type Target } from "./row.ts";
import { median } from "./statistics.ts";

/** A target, with what was measured. */
export interface Judged {
  work: string;
  target: Target;
  metric: Metric;
  /** The median of the rounds' ratios. */
  ratio: number;
  /** The least and the greatest of them, if there were several. */
  range: [number, number] | undefined;
  samples: [subject: Sample[], rival: Sample[]];
  verdict: "met" | "missed" | "";
}

export function figures(samples: Sample[], metric: Metric): number[] {
  if (metric === "speed") return figures(samples, "cpuMicros").map((micros) => 1e6 / micros);
  return samples.flatMap((sample) => sample[metric] ?? []);
}

/** A quick run has no throughput, so a target for that gives nothing. */
export function judge({ id, work, samples }: RowResult, target: Target): Judged | undefined {
  const { metric = "speed", against, atLeast, atMost } = target;
  const [ours, theirs] = [samples[subjectOf(target)], samples[against]];
  if (!ours || !theirs) throw new Error(`The row "${id}" did not run ${subjectOf(target)} and ${against}.`);
  const divisors = figures(theirs, metric);
  const ratios = figures(ours, metric).map((figure, round) => figure / (divisors[round] ?? Number.NaN));
  if (ratios.length === 0) return undefined;
  const ratio = median(ratios);
  const verdict = ratio >= (atLeast ?? ratio) && ratio <= (atMost ?? ratio) ? "met" : "missed";
  return {
    work: target.work ?? work,
    target,
    metric,
    ratio,
    range: ratios.length > 1 ? [Math.min(...ratios), Math.max(...ratios)] : undefined,
    samples: [ours, theirs],
    verdict: (atLeast ?? atMost) === undefined ? "" : verdict,
  };
}

export function judgeAll(rows: RowResult[]): Judged[] {
  return rows.flatMap((row) => row.targets.flatMap((target) => judge(row, target) ?? []));
}
