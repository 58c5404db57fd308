// The long form of the model-based test. It fails if a guarantee breaks.
//   bun bench/model.ts [--programs 10000] [--seed 1] [--without SAFEGUARD]
// The short form, 100 programs on each backend, is part of the tests: `bun --bun vitest run tests/model`.
//
// It checks that:
// - each write, job and broadcast exists once if committed, and never if rolled back
// - a request fails only if its own steps can, and an idempotency key's work commits once
// - no result or cached value reaches another tenant or user
// - no secret is in a log, an error or a job's result
// - a live subscriber gets only newer results, and its last equals a fresh call's
// - a step commits at most once, a wait gets the first committed signal, and a race has one winner
// - every call and job ends, and every connection returns to the pool
//
// A quarter of the programs run jobs in steps. Seed 1, with 10,000 programs and no live subscribers or steps,
// committed 31,991 writes, rolled back 16,739, and had 8,758 time-outs and 3,018 disconnects. Seed 2, with 1,000
// programs and both, ran 359 jobs with 1,661 steps.
import { parseArgs } from "node:util";
import { RedisServer } from "../tests/redis-server.fixture.ts";

/** Programs mostly wait, so several apps run side by side. Half of them are on Redis. */
const APPS = 4;

/**
 * Safeguards that `--without` takes out as the code loads, to show that the test notices.
 *
 * What breaks without each, and the programs at which the four apps stopped in one run. The counts depend on timing.
 * - savepoint-turns: a lost write, or a request that failed for no reason (2, 51, 114, 127)
 * - cache-isolation: a call that never ended (27, 37, 66, 174)
 * - commit-during-run: a stale live result (35, 85, 91, and one app passed its 150)
 * - result-per-tenant: another tenant's live result (7, 27, 31, 48)
 * - record-in-transaction: the result of a rolled-back step (5, 20, 52, 72)
 * - signal-in-transaction: a rolled-back signal (14, 21, 23, 52)
 * - replay-order: a race with two winners (5, 32, 36, 94)
 */
const SAFEGUARDS: Record<string, { file: RegExp; code: string; replacement: string }> = {
  "savepoint-turns": {
    file: /transactions\/transaction\.ts$/,
    code: "while (this.#holder && !this.#isRolledBack)",
    replacement: "while (false)",
  },
  "cache-isolation": {
    file: /cache-entries\.ts$/,
    code: "each.transaction === transaction",
    replacement: "each.transaction === transaction || !each.transaction",
  },
  "commit-during-run": {
    file: /live\/dependencies\.ts$/,
    code: "if (changedAt > startedAt)",
    replacement: "if (false)",
  },
  "result-per-tenant": {
    file: /live\/live-actions\.ts$/,
    code: "inputs.tenant?.key, ",
    replacement: "",
  },
  "record-in-transaction": {
    file: /workflow\/journal\.ts$/,
    code: "add(this.#lease, record, true)",
    replacement: "add(this.#lease, record)",
  },
  "signal-in-transaction": {
    file: /steps\/signals\.ts$/,
    code: "database.systemQuery(insert",
    replacement: "database.system.query(insert",
  },
  "replay-order": {
    file: /workflow\/workflow-run\.ts$/,
    code: "await this.order.turnOf(Number(place));",
    replacement: "",
  },
};

const { values } = parseArgs({
  options: {
    programs: { type: "string", default: "10000" },
    seed: { type: "string", default: "1" },
    without: { type: "string" },
  },
});
const [programs, seed] = [Number(values.programs), Number(values.seed)];
const safeguard = SAFEGUARDS[values.without ?? ""];
if (![programs, seed].every(Number.isSafeInteger) || programs < APPS || (values.without && !safeguard)) {
  const names = Object.keys(SAFEGUARDS).join(" or ");
  console.error(`--programs is a number from ${APPS} up, --seed a whole number, and --without ${names}.`);
  process.exit(2);
}
if (safeguard) {
  Bun.plugin({
    name: "without",
    setup(build) {
      build.onLoad({ filter: safeguard.file }, async ({ path }) => {
        const source = await Bun.file(path).text();
        if (!source.includes(safeguard.code)) throw new Error(`${path} no longer has: ${safeguard.code}`);
        return { contents: source.replace(safeguard.code, safeguard.replacement), loader: "ts" };
      });
    },
  });
}

const { checkPrograms } = await import("../tests/model/check.fixture.ts");
await using redis = await RedisServer.open();
const startedAt = performance.now();
const outcomes = await Promise.allSettled(
  Array.from({ length: APPS }, (_, app) =>
    checkPrograms(
      app % 2 ? { TEST_REDIS_URL: redis.url } : {},
      seed * APPS + app,
      Math.ceil(programs / APPS),
    ),
  ),
);
const totals = new Map<string, number>();
for (const outcome of outcomes) {
  if (outcome.status === "rejected") {
    console.error(`${outcome.reason.message}\n${outcome.reason.cause ?? ""}\n`);
    process.exitCode = 1;
    continue;
  }
  for (const [name, count] of Object.entries(outcome.value))
    totals.set(name, (totals.get(name) ?? 0) + count);
}
for (const [name, count] of [...totals].sort()) console.log(`${String(count).padStart(8)}  ${name}`);
const seconds = Math.round((performance.now() - startedAt) / 1000);
console.log(
  `${process.exitCode ? "A guarantee broke" : "No violation"}, with seed ${seed}, in ${seconds} s.`,
);
