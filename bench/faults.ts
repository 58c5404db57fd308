// The long form of the fault suite: `bun bench/faults.ts [Postgres|Redis] [--only-steps]`.
// It fails if a guarantee breaks. The short form is part of the tests: `bun --bun vitest run tests/faults`.
// The app is in tests/faults/app.
import { cpus, loadavg, totalmem } from "node:os";
import { parseArgs } from "node:util";
import { type BackendName, breaches, Cluster, type Report } from "../tests/faults/cluster.fixture.ts";
import { crowd } from "../tests/faults/scenarios/crowd.fixture.ts";
import { failover } from "../tests/faults/scenarios/failover.fixture.ts";
import { kills } from "../tests/faults/scenarios/kills.fixture.ts";
import { outage, outagesOn } from "../tests/faults/scenarios/outage.fixture.ts";
import { rollingRestart } from "../tests/faults/scenarios/rolling-restart.fixture.ts";
import { sharedState } from "../tests/faults/scenarios/shared-state.fixture.ts";
import { FREEZES, frozenWorker, stepsUnderKills } from "../tests/faults/scenarios/steps.fixture.ts";

const PROMISED_MS = 5000;
const BACKENDS: BackendName[] = ["Postgres", "Redis"];
const { values, positionals } = parseArgs({
  options: { "only-steps": { type: "boolean" } },
  allowPositionals: true,
});

function print(title: string, report: Report): void {
  const broken = breaches(report);
  const figures = Object.entries(report.figures).map(([name, value]) => `${name} ${value}`);
  console.log(`  ${broken.length > 0 ? "BROKEN" : "held"}  ${title}: ${figures.join(", ")}`);
  for (const line of broken) console.log(`    ${line}`);
  if (broken.length > 0) process.exitCode = 1;
}

async function runOn(backend: BackendName): Promise<void> {
  await using cluster = new Cluster();
  await cluster.start(backend);
  const [version] = await cluster.sql`show server_version`;
  console.log(`On ${backend}, with Postgres ${version?.["server_version"]}`);

  const size = { jobs: 1000, callers: 48, killEvery: 2000, mostKills: 100 };
  print("steps under kill -9", await stepsUnderKills(cluster, size));
  for (const when of FREEZES) print(`worker frozen ${when}`, await frozenWorker(cluster, when));
  if (values["only-steps"]) return;

  print("kill -9", await kills(cluster, { jobs: 10_000, callers: 24, killEvery: 3000 }));
  for (const kind of outagesOn(backend)) {
    // With 48 callers, each node has more of them than connections in its pool.
    const report = await outage(cluster, kind, { callers: 48, atLeast: 6000 });
    report.faults["milliseconds past the promised answer"] = Math.max(
      0,
      (report.figures["slowestMs"] ?? 0) - PROMISED_MS,
    );
    print(`${kind.store} ${kind.how}`, report);
  }
  print("rolling restart", await rollingRestart(cluster, { restarts: 6, callers: 24 }));
  print("shared state", await sharedState(cluster, { callers: 50, callsEach: 20 }));
  print("sockets", await crowd(cluster, { sockets: 5000, broadcastsEach: 50 }));
  console.log(`  Load average: ${loadavg()[0]?.toFixed(1)}`);
}

const [asked] = positionals;
const chosen = BACKENDS.filter((name) => !asked || name.toLowerCase() === asked.toLowerCase());
if (chosen.length === 0) {
  console.error(`There is no backend "${asked}". Name Postgres or Redis, or none for both.`);
  process.exit(2);
}
console.log(
  `Bun ${Bun.version}, ${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB`,
);
for (const backend of chosen) {
  await runOn(backend);
  if (values["only-steps"]) continue;
  await using cluster = new Cluster();
  await cluster.start(backend, { hasStandby: true });
  print("Postgres failed over", await failover(cluster, { callers: 48, atLeast: 6000 }));
}
