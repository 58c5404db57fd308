import { parseArgs } from "node:util";
import type { Plan } from "./measure.ts";
import type { Row } from "./row.ts";

export function usage(rows: Row[]): string {
  return `Usage: bun bench/speed/run.ts [options]

  --only a,b     some of the rows: ${rows.map(({ id }) => id).join(", ")}
  --rounds N     samples of each contender (5)
  --seconds S    the length of a sample (1.5)
  --publish      rewrite the tables and the chart in docs/speed.md`;
}

export function readOptions(rows: Row[]): { chosen: Row[]; plan: Plan; publish: boolean; help: boolean } {
  const { values } = parseArgs({
    options: {
      only: { type: "string" },
      rounds: { type: "string", default: "5" },
      seconds: { type: "string", default: "1.5" },
      publish: { type: "boolean", default: false },
      help: { type: "boolean", short: "h", default: false },
    },
  });
  const plan = { rounds: Number(values.rounds), seconds: Number(values.seconds) };
  if (!Number.isInteger(plan.rounds) || plan.rounds < 1)
    throw new Error("--rounds takes a whole number from 1.");
  if (!(plan.seconds >= 0.2 && plan.seconds <= 600))
    throw new Error("--seconds takes a number from 0.2 to 600.");
  const only = values.only?.split(",");
  const unknown = only?.find((name) => !rows.some(({ id }) => id === name));
  if (unknown !== undefined) throw new Error(`There is no row "${unknown}".`);
  const chosen = rows.filter(({ id }) => only?.includes(id) ?? true);
  return { chosen, plan, publish: values.publish, help: values.help };
}
