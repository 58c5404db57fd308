import { join } from "node:path";
import { startRedis } from "../redis.ts";
import type { Contender, Row } from "../row.ts";
import { BUN, type Server, type Stage } from "../stage.ts";

const FOLDER = join(import.meta.dirname, "../jobs");
const BATCH = 500;
const CHECKED = 20;

async function runBatch({ url }: Server, count: number): Promise<void> {
  const response = await fetch(`${url}/api/batch/${count}`, { method: "POST" });
  if (response.status !== 204) throw new Error(`A batch of jobs failed: ${await response.text()}`);
}

/** Each must keep its jobs as completed, which the store records a moment after the last has run. */
async function check(name: string, server: Server): Promise<void> {
  await runBatch(server, CHECKED);
  const deadline = performance.now() + 5000;
  while ((await (await fetch(`${server.url}/api/completed`)).json()) !== CHECKED) {
    if (performance.now() > deadline) throw new Error(`${name} did not record ${CHECKED} completed jobs.`);
    await Bun.sleep(10);
  }
}

/** One process enqueues a batch and works it, so both halves are timed. */
async function working(name: string, server: Server): Promise<Contender> {
  await check(name, server);
  const sample: Contender["sample"] = async (seconds) => {
    const [began, cpuBefore] = [performance.now(), server.process.cpuMicros()];
    let count = 0;
    for (; performance.now() - began < seconds * 1000; count += BATCH) await runBatch(server, BATCH);
    return {
      perSecond: (count * 1000) / (performance.now() - began),
      cpuMicros: (server.process.cpuMicros() - cpuBefore) / count,
    };
  };
  // A job passes through so much code that the JIT takes some 20,000 of them to settle.
  return { name, sample, warmUp: (seconds) => sample(3 * seconds) };
}

function on(backend: string, newStore: (stage: Stage) => Promise<Record<string, string>>): Row {
  return {
    id: `jobs-${backend.toLowerCase()}`,
    work: `empty jobs, on ${backend}`,
    targets: [{ against: ["BullMQ"], atLeast: 0.9 }],
    prepare: async (stage) => [
      await working("Nuncio", await stage.nuncio(join(FOLDER, "app"), { env: await newStore(stage) })),
      await working(
        "BullMQ",
        await stage.serve([BUN, join(FOLDER, "bullmq.ts")], { env: await newStore(stage) }),
      ),
    ],
  };
}

export const rows: Row[] = [
  on("Postgres", async (stage) => ({ DATABASE_URL: await stage.database() })),
  on("Redis", async (stage) => ({ REDIS_URL: await startRedis(stage) })),
];
