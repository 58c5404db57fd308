import type { Row, Sample, Target } from "./row.ts";
import type { Stage } from "./stage.ts";

export interface Plan {
  rounds: number;
  seconds: number;
}

export interface RowResult {
  id: string;
  work: string;
  targets: Target[];
  /** By contender, one for each round. */
  samples: Record<string, Sample[]>;
}

/** The contenders take turns, and each round begins with another, so a drift of the machine hits all alike. */
export async function measure(row: Row, stage: Stage, { rounds, seconds }: Plan): Promise<RowResult> {
  const contenders = await row.prepare(stage);
  const samples = Object.fromEntries(contenders.map(({ name }): [string, Sample[]] => [name, []]));
  for (const contender of contenders) await contender.warmUp?.(seconds);
  for (let round = 0; round < Math.min(rounds, row.maxRounds ?? rounds); round++) {
    const first = round % contenders.length;
    for (const contender of [...contenders.slice(first), ...contenders.slice(0, first)]) {
      samples[contender.name]?.push(await contender.sample(seconds));
    }
  }
  return { id: row.id, work: row.work, targets: row.targets, samples };
}
