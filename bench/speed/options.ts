import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import type { Plan } from "./measure.ts";
import type { Row } from "./row.ts";

export interface Options {
  chosen: Row[];
  plan: Plan;
  against: string | undefined;
  profile: boolean;
  publish: boolean;
  help: boolean;
}

export function usage(rows: Row[]): string {
  return `Usage: bun bench/speed/run.ts [options]

  --only a,b      some of the rows: ${rows.map(({ id }) => id).join(", ")}
  --rounds N      samples of each contender (5)
  --seconds S     the length of a sample (2)
  --warm-up S     the most time for a row's warm-up (8 × rounds × seconds, and at least 24)
  --quick         CPU time only: skip the turns alone, which give throughput and p99
  --against PATH  also run Nuncio from another checkout, in the same rounds
  --profile       run Nuncio alone, and print its top functions by self time
  --publish       rewrite the table and the chart in docs/internals/speed.md, and the table in README.md`;
}

export function readOptions(rows: Row[]): Options {
  const { values } = parseArgs({
    options: {
      only: { type: "string" },
      rounds: { type: "string", default: "5" },
      seconds: { type: "string", default: "2" },
      "warm-up": { type: "string" },
      quick: { type: "boolean", default: false },
      against: { type: "string" },
      profile: { type: "boolean", default: false },
      publish: { type: "boolean", default: false },
      help: { type: "boolean", short: "h", default: false },
    },
  });
  const { quick, profile, publish, help } = values;
  const [rounds, seconds] = [Number(values.rounds), Number(values.seconds)];
  const warmUpSeconds = Number(values["warm-up"] ?? Math.max(24, 8 * rounds * seconds));
  const plan = { rounds, seconds, warmUpSeconds, quick };
  if (!Number.isInteger(plan.rounds) || plan.rounds < 1)
    throw new Error("--rounds takes a whole number from 1.");
  if (!(plan.seconds >= 0.2 && plan.seconds <= 600))
    throw new Error("--seconds takes a number from 0.2 to 600.");
  if (!(warmUpSeconds >= 0)) throw new Error("--warm-up takes a number from 0.");
  const against = values.against === undefined ? undefined : resolve(values.against);
  if (against && !["packages/cli/bin.js", "node_modules/zod"].every((at) => existsSync(join(against, at))))
    throw new Error(`--against takes a checkout of Nuncio after \`bun install\`, and ${against} is not one.`);
  if (publish && (quick || profile || against))
    throw new Error("--publish cannot go with --quick, --profile or --against.");
  if (profile && against) throw new Error("--profile cannot go with --against.");
  const only = values.only?.split(",");
  const unknown = only?.find((name) => !rows.some(({ id }) => id === name));
  if (unknown !== undefined) throw new Error(`There is no row "${unknown}".`);
  const chosen = rows.filter(({ id }) => only?.includes(id) ?? true);
  return { chosen, plan, against, profile, publish, help };
}
