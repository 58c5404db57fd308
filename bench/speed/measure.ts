import { type Contender, type Row, type Sample, subjectOf, type Target } from "./row.ts";
import type { Stage } from "./stage.ts";

export interface Plan {
  rounds: number;
  seconds: number;
  /** The longest that a row warms up for. */
  warmUpSeconds: number;
  /** Leaves out the turns alone, and so throughput and p99. */
  quick: boolean;
}

export interface RowResult {
  id: string;
  work: string;
  targets: Target[];
  /** By contender, one for each round. */
  samples: Record<string, Sample[]>;
}

type Entry = [name: string, sample: Contender];

const inOtherCheckout = (name: string): string => `${name}, other checkout`;

/** With `other`, each subject of the row also runs from that stage's checkout, and is compared with itself. */
export async function measure(row: Row, stage: Stage, plan: Plan, other?: Stage): Promise<RowResult> {
  const compared = other ? comparisons(row) : [];
  const entries: Entry[] = [];
  for (const [name, start] of Object.entries(row.contenders)) {
    entries.push([name, await start(stage, name)]);
    const twin = compared.find(({ subject }) => subject === name)?.against;
    if (other && twin) entries.push([twin, await start(other, twin)]);
  }
  await warmUp(row, entries, plan);

  const samples = Object.fromEntries(entries.map(([name]): [string, Sample[]] => [name, []]));
  for (let round = 0; round < Math.min(plan.rounds, row.maxRounds ?? plan.rounds); round++) {
    // Each round begins with another contender, so that none gains from its place.
    const first = round % entries.length;
    const order = [...entries.slice(first), ...entries.slice(0, first)];
    const together = row.inTurn ? [] : await Promise.all(order.map(([, sample]) => sample(plan.seconds)));
    for (const [at, [name, sample]] of order.entries()) {
      const alone = row.inTurn || !plan.quick ? await sample(plan.seconds) : {};
      const cpuMicros = together[at]?.cpuMicros;
      samples[name]?.push(cpuMicros === undefined ? alone : { ...alone, cpuMicros });
    }
  }
  return { id: row.id, work: row.work, targets: [...row.targets, ...compared], samples };
}

function comparisons({ targets }: Row): Target[] {
  const bySubject = Map.groupBy(targets, (target) => `${subjectOf(target)} ${target.metric}`);
  return [...bySubject.values()].flatMap(([first]) => {
    if (!first) return [];
    const { atLeast: _least, atMost: _most, ...target } = first;
    return { ...target, subject: subjectOf(target), against: inOtherCheckout(subjectOf(target)) };
  });
}

/** A short run may not wait for long, so it says who was still cold. */
export async function warmUp(row: Row, entries: Entry[], { warmUpSeconds }: Plan): Promise<void> {
  const deadline = performance.now() + warmUpSeconds * 1000;
  const done = new Map<string, number>();
  const cold = (): Entry[] => entries.filter(([name]) => (done.get(name) ?? 0) < row.warmUpCount);
  const turn = async ([name, sample]: Entry): Promise<void> => {
    const { count = 1 } = await sample(1);
    done.set(name, (done.get(name) ?? 0) + count);
  };
  while (cold().length > 0 && performance.now() < deadline) {
    if (row.inTurn) for (const entry of cold()) await turn(entry);
    else await Promise.all(cold().map(turn));
  }
  for (const [name] of cold()) {
    const calls = `${done.get(name) ?? 0} of ${row.warmUpCount} calls`;
    console.error(`${row.id}: ${name} warmed up for only ${calls}, so it may seem slow. Raise --warm-up.`);
  }
  // Those that were ready first have been idle since, and have let go of memory and connections.
  if (!row.inTurn) await Promise.all(entries.map(turn));
}
