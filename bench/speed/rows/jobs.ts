import { deepStrictEqual, ok } from "node:assert/strict";
import { startRedis } from "../redis.ts";
import type { Contender, Row, Start } from "../row.ts";
import type { Server, Stage } from "../stage.ts";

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
  return async (seconds) => {
    const [began, cpuBefore] = [performance.now(), server.process.cpuMicros()];
    let count = 0;
    for (; performance.now() - began < seconds * 1000; count += BATCH) await runBatch(server, BATCH);
    return {
      count,
      perSecond: (count * 1000) / (performance.now() - began),
      cpuMicros: (server.process.cpuMicros() - cpuBefore) / count,
    };
  };
}

function on(backend: string, newStore: (stage: Stage) => Promise<Record<string, string>>): Row {
  return {
    id: `jobs-${backend.toLowerCase()}`,
    work: `empty jobs on ${backend}`,
    // The store does much of a job's work, and only throughput counts that.
    targets: [
      { against: "BullMQ", atLeast: 0.9, headline: backend === "Redis" },
      { against: "BullMQ", atLeast: 0.9, metric: "perSecond" },
    ],
    contenders: {
      Nuncio: async (stage, name) =>
        working(name, await stage.nuncio(stage.app("jobs/app"), { env: await newStore(stage) })),
      BullMQ: async (stage, name) =>
        working(name, await stage.peer("jobs/bullmq.ts", { env: await newStore(stage) })),
    },
    // A job passes through so much code that the JIT takes this many to settle.
    warmUpCount: 20_000,
  };
}

const FAN_OUT_PATIENCE_MS = 20 * 60_000;

/** From the call until the status says that every job is done, in a new process with an empty database. */
function fanningOut(total: number): Start {
  return async (stage, name) => async () => {
    const { url, process } = await stage.nuncio(stage.app("jobs/app"));
    await using _stopped = process;
    const ask = async (path: string, method = "GET"): Promise<unknown> => {
      const response = await fetch(`${url}/api/${path}`, { method });
      if (!response.ok) throw new Error(`${name} failed: ${await response.text()}`);
      return response.json();
    };
    const began = performance.now();
    const untilZero = async (path: string): Promise<void> => {
      while ((await ask(path)) !== 0) {
        ok(performance.now() - began < FAN_OUT_PATIENCE_MS, `${name} did not finish.`);
        await Bun.sleep(100);
      }
    };
    const id = await ask(`fan-out/${total}`, "POST");
    // The status costs a query, so it is asked for only once the process has counted every job.
    await untilZero("left");
    await untilZero(`status/${id}/pending`);
    const ms = performance.now() - began;
    deepStrictEqual({ name, completed: await ask(`status/${id}/completed`) }, { name, completed: total });
    return { ms };
  };
}

const [SMALL, LARGE] = ["fan-out of 10,000", "fan-out of 100,000"];

export const rows: Row[] = [
  on("Postgres", async (stage) => ({ DATABASE_URL: await stage.database() })),
  on("Redis", async (stage) => ({ REDIS_URL: await startRedis(stage) })),
  {
    id: "fan-out",
    work: LARGE,
    targets: [{ subject: LARGE, against: SMALL, metric: "ms", atMost: 12 }],
    contenders: { [SMALL]: fanningOut(10_000), [LARGE]: fanningOut(100_000) },
    warmUpCount: 0,
    inTurn: true,
    maxRounds: 1,
  },
];
