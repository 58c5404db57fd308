import type { Stage } from "./stage.ts";

/** What one timed run gave. A contender fills in what it can measure. */
export interface Sample {
  /** Requests, calls, messages or jobs each second. */
  perSecond?: number;
  /** The measured process's CPU time for each of them, in microseconds. */
  cpuMicros?: number;
  p99Ms?: number;
  /** How long something took that is done once, such as a start. */
  ms?: number;
  /** Resident memory. */
  megabytes?: number;
}

export type Metric = keyof Sample;

/** One way of doing a row's work, started and checked already. It throws if any of the work fails. */
export interface Contender {
  name: string;
  /** Runs once before the rounds, for the JIT and the caches. */
  warmUp?(seconds: number): Promise<unknown>;
  sample(seconds: number): Promise<Sample>;
}

/** One line of the table: a ratio of two contenders, and what it should be. */
export type Target = {
  /** Stands in the table in place of the row's `work`. */
  work?: string;
  /** The contender to judge: "Nuncio" unless set. */
  subject?: string;
  /** Of several, the one that is best by `metric` counts. */
  against: string[];
  /** The ratio is the subject's figure over the other's: "perSecond" unless set. */
  metric?: Metric;
} & ({ atLeast: number } | { withTimeout: number });

/** A file in rows/ exports `rows: Row[]`, and rows/index.ts puts them in order. */
export interface Row {
  /** For `--only`. */
  id: string;
  work: string;
  targets: Target[];
  /** For a row whose samples are slow and steady: the most rounds that it takes. */
  maxRounds?: number;
  /** Starts the contenders and checks that they do the same work. The stage stops them after the row. */
  prepare(stage: Stage): Promise<Contender[]>;
}
