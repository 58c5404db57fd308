import { join } from "node:path";
import postgres, { type Sql } from "postgres";
import type { Server, Stage } from "../speed/stage.ts";
import { closeClients } from "./client.ts";

/** One line of the report. */
export interface Figure {
  what: string;
  measured: string;
  baseline?: string;
  ratio?: number;
  atLeast?: number;
  atMost?: number;
}

export const TABLE_HEAD = "| what | measured | baseline | ratio | target |\n|---|---|---|---|---|";

export function lineOf({ what, measured, baseline = "", ratio, atLeast, atMost }: Figure): string {
  const isMet =
    ratio !== undefined && ratio >= (atLeast ?? 0) && ratio <= (atMost ?? Number.POSITIVE_INFINITY);
  const target = atLeast ? `≥ ${atLeast}×` : atMost && `≤ ${atMost}×`;
  const verdict = target ? `${target}, ${isMet ? "met" : "missed"}` : "";
  return `| ${[what, measured, baseline, ratio ? `${ratio.toFixed(2)}×` : "", verdict].join(" | ")} |`;
}

export interface Setup extends Server {
  /** Opens a connection of the benchmark's own. Unless `isDurable`, its commits do not wait for the disk. */
  connect(isDurable?: boolean): Sql;
}

export type Row = (setup: Setup) => Promise<Figure[]>;

export async function setUp(stage: Stage): Promise<Setup> {
  const url = await stage.database();
  const server = await stage.nuncio(join(import.meta.dirname, "app"), { env: { DATABASE_URL: url } });
  stage.defer(closeClients);
  const connect = (isDurable = false): Sql => {
    const sql = postgres(url, { max: 1, connection: { synchronous_commit: isDurable ? "on" : "off" } });
    stage.defer(() => sql.end());
    return sql;
  };
  return { ...server, connect };
}

/** The samples of each contender. They take turns, and each round begins with another. The first tenth warms up. */
export async function inTurns<Name extends string, Sample>(
  rounds: number,
  contenders: Record<Name, () => Promise<Sample>>,
): Promise<Record<Name, Sample[]>> {
  const entries = Object.entries<() => Promise<Sample>>(contenders).map(([name, sample]) => ({
    ...{ name, sample },
    samples: [] as Sample[],
  }));
  for (let round = -Math.ceil(rounds / 10); round < rounds; round++) {
    const first = round % entries.length;
    for (const { sample, samples } of [...entries.slice(first), ...entries.slice(0, first)]) {
      const value = await sample();
      if (round >= 0) samples.push(value);
    }
  }
  // It has the contenders' keys.
  return Object.fromEntries(entries.map(({ name, samples }) => [name, samples])) as Record<Name, Sample[]>;
}

export function p99(values: number[]): number {
  return Float64Array.from(values).sort()[Math.floor(values.length * 0.99)] ?? Number.NaN;
}

export const rounded = (value: number): string => value.toLocaleString("en", { maximumSignificantDigits: 3 });
