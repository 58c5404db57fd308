import type { Cluster, Report } from "../cluster.fixture.ts";
import type { Node } from "../node.fixture.ts";
import { times, until } from "../until.fixture.ts";

const STEPS = 5;
/** How long the jobs may make no progress before they count as stuck. */
const STUCK_MS = 30_000;

export const FREEZES = ["in a step", "between steps", "before a commit"] as const;

/**
 * Jobs of five transactional steps, a sleep and a signal run while one node after another is killed, and Postgres
 * crashes once. A third of the signals come early, and half are sent in transactions.
 */
export async function stepsUnderKills(
  cluster: Cluster,
  size: { jobs: number; callers: number; killEvery: number; mostKills: number },
): Promise<Report> {
  const prefix = "steps:";
  const keys = Array.from({ length: size.jobs }, (_, index) => `${prefix}${index}`);
  const wanted = keys.flatMap((key) => Array.from({ length: STEPS }, (_, step) => `${key}:${step + 1}`));
  let [rows, progressAt, killed] = [new Set<string>(), performance.now(), 0];
  let rowsAtCrash: number | undefined;
  const isRunning = (): boolean => rows.size < wanted.length && performance.now() - progressAt < STUCK_MS;

  const watching = async (): Promise<void> => {
    for (; isRunning(); await Bun.sleep(size.jobs / 5)) {
      const found = new Set(await cluster.keys("runs", prefix).catch(() => rows));
      if (found.size > rows.size) progressAt = performance.now();
      rows = found;
    }
  };
  // A call whose node died is sent again. CONFLICT then says that the first had committed.
  const send = (action: string, params: object): Promise<number> =>
    until(`${action} is answered`, async () =>
      ["OK", "CONFLICT"].includes(await cluster.next().call(action, params)),
    );
  const pending = keys.entries();
  const sending = times(size.callers, async () => {
    for (const [index, key] of pending) {
      await send("start-job", { key, action: "five-steps" });
      if (index % 3 > 0) while (isRunning() && !rows.has(`${key}:3`)) await Bun.sleep(25);
      await send("signal-job", { key, inTransaction: index % 2 === 0 });
    }
  });
  const breaking = async (): Promise<void> => {
    await until("steps are running", () => rows.size > 0);
    while (isRunning() && killed < size.mostKills) {
      const pause = Bun.sleep(size.killEvery);
      const node = cluster.nodes[killed++ % cluster.nodes.length];
      await node?.stop("SIGKILL");
      if (rowsAtCrash === undefined && (rows.size > wanted.length / 2 || killed === size.mostKills)) {
        rowsAtCrash = rows.size;
        await cluster.postgres.stop();
        await cluster.postgres.start();
      }
      await Promise.all([node?.start(), pause]);
    }
  };
  await Promise.all([watching(), sending, breaking()]);

  const unfinished = await countUnfinished(cluster.next(), prefix, size.jobs);
  const written = await cluster.keys("runs", prefix);
  // Each run of a job takes its lease, and an undisturbed job needs at most three.
  const [{ disturbed = 0 } = {}] = await cluster.sql<{ disturbed?: number }[]>`
    select count(*)::int as disturbed from nuncio.workflows join jobs on id = job_id where key ^@ ${prefix} and run > 3`;
  return {
    figures: { jobs: size.jobs, rows: written.length, killed, rowsAtCrash: rowsAtCrash ?? 0, disturbed },
    faults: {
      "crashes of Postgres that were left out": rowsAtCrash === undefined ? 1 : 0,
      "jobs that did not complete": unfinished,
      ...rowFaults(wanted, written),
    },
  };
}

/** A worker is frozen until another has taken its job, and is then continued. */
export async function frozenWorker(cluster: Cluster, when: (typeof FREEZES)[number]): Promise<Report> {
  const { sql, nodes } = cluster;
  const key = `frozen ${when}`;
  const job = async () => (await sql`select frozen_pid, has_thawed from jobs where key = ${key}`)[0];
  // Not awaited, since the node may be frozen before it answers.
  const starting = cluster.next().call("start-job", { key, action: "freezing", when });
  await until("a worker has the job", async () => (await job())?.["frozen_pid"]);
  const pid = (await job())?.["frozen_pid"];
  const frozen = nodes.find((node) => node.process?.pid === pid);
  const other = nodes.find((node) => node !== frozen) ?? nodes[0];
  const isBlocked = async () =>
    (await sql`select from pg_locks where locktype = 'transactionid' and not granted`).count;
  const takeoverMs = await until("another worker has taken the job", async () =>
    when === "before a commit" ? isBlocked() : (await statesOf(other, key))[0] === "completed",
  ).finally(() => frozen?.process?.kill("SIGCONT"));
  await Promise.all([starting, until("the worker has gone on", async () => (await job())?.["has_thawed"])]);
  return {
    figures: { takeoverMs },
    faults: {
      "nodes that exited": nodes.filter((node) => node.hasExited).length,
      "jobs that did not complete": await countUnfinished(other, key, 1),
      ...rowFaults([`${key}:1`, `${key}:2`], await cluster.keys("runs", key)),
    },
  };
}

async function statesOf(node: Node, prefix: string): Promise<unknown[]> {
  const states = await (await node.post("job-states", { prefix })).json();
  return Array.isArray(states) ? states : [];
}

async function countUnfinished(node: Node, prefix: string, jobs: number): Promise<number> {
  let unfinished = jobs;
  await until("the jobs have completed", async () => {
    unfinished = jobs - (await statesOf(node, prefix)).filter((state) => state === "completed").length;
    return unfinished === 0;
  }).catch(() => {});
  return unfinished;
}

function rowFaults(wanted: string[], written: string[]): Report["faults"] {
  const missing = new Set(wanted).difference(new Set(written)).size;
  return {
    "steps whose row is missing": missing,
    "rows that are repeats, or of no step": written.length - (wanted.length - missing),
  };
}
