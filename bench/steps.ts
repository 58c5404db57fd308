// Measures jobs in steps beside their baselines. It fails on a wrong result, and not on a missed target.
// Usage, on Linux: bun bench/steps.ts [cost] [sleeping] [--redis] [--jobs 100000]
import { loadavg } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import postgres, { type Sql } from "postgres";
import { until } from "../tests/faults/until.fixture.ts";
import { type Figure, inTurns, lineOf, rounded, TABLE_HEAD } from "./live/row.ts";
import { startRedis } from "./speed/redis.ts";
import { Stage } from "./speed/stage.ts";
import { median } from "./speed/statistics.ts";

const BATCH = 1000;
/** Until then the JIT is still adding code to the heap. */
const WARM_UP_JOBS = 10_000;
/** An idle connection reports its statistics within ten seconds. */
const IDLE_MS = 12_000;

interface Worker {
  sql: Sql;
  call<Result = number>(action: string, params?: object): Promise<Result>;
  megabytes(): number;
}

const { values, positionals } = parseArgs({
  options: { redis: { type: "boolean" }, jobs: { type: "string", default: "100000" } },
  allowPositionals: true,
});
const jobs = Number(values.jobs);

/** One node with stores of its own. Unless `isDurable`, its commits do not wait for the disk. */
async function startWorker(stage: Stage, isDurable: boolean): Promise<Worker> {
  const DATABASE_URL = await stage.database();
  const sql = postgres(DATABASE_URL, { max: 1 });
  stage.defer(() => sql.end());
  const database = new URL(DATABASE_URL).pathname.slice(1);
  await sql.unsafe(`alter database ${database} set synchronous_commit = ${isDurable ? "on" : "off"}`);
  const env = { DATABASE_URL, ...(values.redis && { REDIS_URL: await startRedis(stage) }) };
  const server = await stage.nuncio(join(import.meta.dirname, "steps/app"), { env });
  const call = async <Result>(action: string, params = {}): Promise<Result> => {
    const init = {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(params),
    };
    const response = await fetch(`${server.url}/api/${action}`, init);
    if (!response.ok) throw new Error(`"${action}" failed: ${await response.text()}`);
    return (await response.json()) as Result; // Each caller names what its action returns.
  };
  return { sql, call, megabytes: () => server.process.megabytes() };
}

/** The ratio is the median of each round's own, so that a busy moment slows both sides. */
async function compare(rounds: number, contenders: Record<"measured" | "baseline", () => Promise<number>>) {
  const { measured, baseline } = await inTurns(rounds, contenders);
  return {
    measured: `${rounded(median(measured))} ms`,
    baseline: `${rounded(median(baseline))} ms`,
    ratio: median(measured.map((ms, round) => ms / Number(baseline[round]))),
  };
}

async function* cost(stage: Stage): AsyncGenerator<Figure> {
  for (const isDurable of [true, false]) {
    const { sql, call } = await startWorker(stage, isDurable);
    let wanted = 0;
    const job = (action: string, count: number) => (): Promise<number> => {
      wanted += count;
      return call("time", { action, count });
    };
    const mode = isDurable ? "" : ", `synchronous_commit` off";
    yield {
      ...{ what: `200 transactional steps, against 200 transactions${mode}`, atMost: 2 },
      ...(await compare(30, { measured: job("steps", 200), baseline: job("transactions", 200) })),
    };
    yield {
      ...{ what: `a job of 1,000 steps, against one of 100${mode}`, atMost: 12 },
      ...(await compare(10, { measured: job("steps", 1000), baseline: job("steps", 100) })),
    };
    const { count } = await sql`select from items`;
    if (count !== wanted) throw new Error(`The jobs wrote ${count} rows, and not ${wanted}.`);
  }
}

async function* sleeping(stage: Stage): AsyncGenerator<Figure> {
  const [full, empty] = [await startWorker(stage, false), await startWorker(stage, false)];
  let made = 0;
  const memoryWith = async (count: number) => {
    for (; made < count; made += BATCH) await full.call("time", { action: "sleeper", jobs: BATCH });
    await until("every job is suspended", async () => (await full.call("delayed")) === made);
    return {
      ...(await full.call<{ heap: number; uncollected: number }>("memory")),
      resident: full.megabytes(),
    };
  };
  const early = await memoryWith(WARM_UP_JOBS);
  const late = await memoryWith(WARM_UP_JOBS + jobs);
  for (const kind of ["heap", "resident"] as const) {
    yield {
      what: `${kind} memory with ${rounded(jobs)} more sleeping jobs, against ${rounded(WARM_UP_JOBS)}`,
      ...{ measured: `${rounded(late[kind])} MB`, baseline: `${rounded(early[kind])} MB` },
      ...{ ratio: late[kind] / early[kind], atMost: 1.1 },
    };
  }
  yield {
    what: "suspended runs that were not garbage-collected",
    measured: `${late.uncollected} of ${rounded(made)}`,
  };

  const rowsRead = async ({ sql }: Worker): Promise<number> => {
    const total = async (): Promise<number> => {
      await Bun.sleep(IDLE_MS);
      const [row] = await sql`select sum(seq_tup_read + coalesce(idx_tup_fetch, 0)) from pg_stat_user_tables`;
      return Number(row?.["sum"]);
    };
    return -(await total()) + (await total());
  };
  const [measured = "", baseline = ""] = (await Promise.all([full, empty].map(rowsRead))).map(rounded);
  yield {
    what: `rows that the idle worker reads in ${IDLE_MS / 1000} s, against none asleep`,
    measured,
    baseline,
  };

  const ordinary =
    ({ call }: Worker, jobs: number) =>
    () =>
      call("time", { action: "empty", jobs });
  for (let warmed = 0; warmed < WARM_UP_JOBS; warmed += BATCH)
    await Promise.all([ordinary(full, BATCH)(), ordinary(empty, BATCH)()]);
  for (const [what, count, rounds] of [
    ["one ordinary job", 1, 200],
    ["200 ordinary jobs", 200, 20],
  ] as const) {
    yield {
      ...{ what: `${what}, against none asleep`, atMost: 1.2 },
      ...(await compare(rounds, { measured: ordinary(full, count), baseline: ordinary(empty, count) })),
    };
  }
}

const ROWS = { cost, sleeping };
if (!positionals.every((name) => Object.hasOwn(ROWS, name)) || !(jobs > 0 && jobs % BATCH === 0)) {
  console.error(`The rows are ${Object.keys(ROWS).join(" and ")}, and --jobs is a multiple of ${BATCH}.`);
  process.exit(2);
}
const loadBefore = loadavg()[0]?.toFixed(1);
console.log(TABLE_HEAD);
for (const [name, row] of Object.entries(ROWS)) {
  if (positionals.length > 0 && !positionals.includes(name)) continue;
  await using stage = new Stage();
  process.once("SIGINT", () => stage[Symbol.asyncDispose]());
  for await (const figure of row(stage)) console.log(lineOf(figure));
}
console.log(`\n${Math.round(process.uptime())} s. The load average was ${loadBefore} before the run.`);
