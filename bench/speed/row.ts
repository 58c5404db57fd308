import type { Stage } from "./stage.ts";

/** What one timed run gave. A contender fills in what it can measure. */
export interface Sample {
  /** How many requests, calls, messages or jobs were done. */
  count?: number;
  perSecond?: number;
  /** The measured process's CPU time for each of them, in microseconds. */
  cpuMicros?: number;
  p99Ms?: number;
  /** How long something took that is done once, such as a start. */
  ms?: number;
  /** Resident memory. */
  megabytes?: number;
}

/** `speed` is the work done for each second of CPU time. */
export type Metric = Exclude<keyof Sample, "count"> | "speed";

/** One way of doing a row's work, started and checked already. It throws if any of the work fails. */
export type Contender = (seconds: number) => Promise<Sample>;

/** Starts a contender and checks its answers. The stage stops it after the row. */
export type Start = (stage: Stage, name: string) => Promise<Contender>;

/** One line of the table: the subject's figure over another contender's, and what that should be. */
export interface Target {
  /** Stands in the table in place of the row's `work`. */
  work?: string;
  /** "Nuncio" unless set. */
  subject?: string;
  against: string;
  /** "speed" unless set. */
  metric?: Metric;
  atLeast?: number;
  atMost?: number;
  /** The README shows it too. */
  headline?: boolean;
}

/** A file in rows/ exports `rows: Row[]`, and rows/index.ts puts them in order. */
export interface Row {
  /** For `--only`. */
  id: string;
  work: string;
  targets: Target[];
  contenders: Record<string, Start>;
  /** How much work each does before the rounds. The JIT goes by calls, and not by time. */
  warmUpCount: number;
  /** For elapsed time and memory, which a neighbour on the core would change: each runs only alone. */
  inTurn?: boolean;
  /** For a row whose samples are slow and steady: the most rounds that it takes. */
  maxRounds?: number;
}

export const subjectOf = ({ subject = "Nuncio" }: Target): string => subject;
