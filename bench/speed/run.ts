// Usage: bun bench/speed/run.ts [--only get,post] [--rounds 5] [--seconds 1.5]
import { parseArgs } from "node:util";
import { measure, type RowResult } from "./measure.ts";
import { rows } from "./rows/index.ts";
import { Stage } from "./stage.ts";
import { figureTable, ratioTable } from "./table.ts";

const { values } = parseArgs({
  options: {
    only: { type: "string" },
    rounds: { type: "string", default: "5" },
    seconds: { type: "string", default: "1.5" },
  },
});
const plan = { rounds: Number(values.rounds), seconds: Number(values.seconds) };
const results: RowResult[] = [];
for (const row of rows.filter(({ id }) => values.only?.split(",").includes(id) ?? true)) {
  await using stage = new Stage();
  results.push(await measure(row, stage, plan));
}
console.log(`${figureTable(results)}\n\n${ratioTable(results)}`);
