// Measures live actions beside their baselines. It fails on a wrong or missing result, and not on a missed target.
// Usage, on Linux: bun bench/live.ts [latency] [shared] [personal] [writers] [memory] [scaling]
import { loadavg } from "node:os";
import { latency, shared } from "./live/delivery.ts";
import { memory } from "./live/memory.ts";
import { personal, scaling } from "./live/personal.ts";
import { lineOf, type Row, setUp, TABLE_HEAD } from "./live/row.ts";
import { writers } from "./live/writers.ts";
import { Stage } from "./speed/stage.ts";

const ROWS: Record<string, Row> = { latency, shared, personal, writers, memory, scaling };
const ROW_TIMEOUT_MS = 180_000;

const asked = process.argv.slice(2);
const unknown = asked.find((name) => !Object.hasOwn(ROWS, name));
if (unknown !== undefined) {
  console.error(`There is no row "${unknown}". The rows are ${Object.keys(ROWS).join(", ")}.`);
  process.exit(2);
}

/** A failure in a socket's handler, or an interrupt, must also stop the server and Postgres. */
const failure = Promise.withResolvers<never>();
process.on("uncaughtException", failure.reject);
process.on("SIGINT", () => failure.reject(new Error("The run was interrupted.")));

async function run(name: string, row: Row): Promise<void> {
  await using stage = new Stage();
  const timer = setTimeout(() => failure.reject(new Error(`The row "${name}" did not end.`)), ROW_TIMEOUT_MS);
  stage.defer(() => clearTimeout(timer));
  for (const figure of await Promise.race([setUp(stage).then(row), failure.promise]))
    console.log(lineOf(figure));
}

const loadBefore = loadavg()[0]?.toFixed(1);
console.log(TABLE_HEAD);
for (const [name, row] of Object.entries(ROWS)) {
  if (asked.length > 0 && !asked.includes(name)) continue;
  await run(name, row).catch((error) => {
    console.error(error);
    process.exit(1);
  });
}
console.log(`\n${Math.round(process.uptime())} s. The load average was ${loadBefore} before the run.`);
