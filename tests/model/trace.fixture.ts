import type { Step } from "./programs.fixture.ts";

/** A transaction or a savepoint, with the outcome that the app's code was told of. */
export interface Frame {
  parent: Frame | undefined;
  outcome?: "committed" | "rolled back";
}

/** One run of a request's action. */
export interface Run {
  request: number;
  tenant: string;
  user: number;
  frame: Frame | undefined;
  hasSucceeded: boolean;
}

export interface Effect {
  kind: "write" | "enqueue" | "broadcast";
  tenant: string;
  frame: Frame | undefined;
  /** Whether the app was told that it had been made. */
  isAcknowledged: boolean;
}

/** Where a cached value was computed, or where it was used. */
export interface Place {
  tenant: string;
  frame: Frame | undefined;
}

/** What the app's code saw while one program ran. An index in a list is an id. */
export class Trace {
  readonly id: number;
  readonly bodies: Step[][] = [];
  readonly runs: Run[] = [];
  readonly effects: Effect[] = [];
  readonly computes: Place[] = [];
  readonly cacheReads: (Place & { compute: number })[] = [];
  /** How many steps have begun and not ended, also those that nobody awaits. */
  active = 0;
  /** Once set, a request that arrives late does nothing. */
  isClosed = false;

  constructor(id: number) {
    this.id = id;
  }

  async track<Result>(work: () => Promise<Result>): Promise<Result> {
    this.active++;
    try {
      return await work();
    } finally {
      this.active--;
    }
  }
}

export function chainOf(frame: Frame | undefined): Frame[] {
  return frame ? [frame, ...chainOf(frame.parent)] : [];
}

export function stands(frame: Frame | undefined): boolean {
  return chainOf(frame).every(({ outcome }) => outcome === "committed");
}
