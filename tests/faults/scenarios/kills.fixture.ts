import type { Cluster, Report } from "../cluster.fixture.ts";
import { times, until } from "../until.fixture.ts";

/**
 * Jobs are enqueued in transactions, a tenth of which roll back, while one node after another is killed.
 * Half of the callers send idempotency keys.
 */
export async function kills(
  cluster: Cluster,
  size: { jobs: number; callers: number; killEvery: number },
): Promise<Report> {
  const prefix = "kills:";
  const isRolledBack = (key: string): boolean => key.endsWith("9");
  const acknowledged: string[] = [];
  let [next, killed, ranAgain, isSending] = [0, 0, 0, true];

  const sending = times(size.callers, async (caller) => {
    const action = caller % 2 ? "keyed-write" : "write";
    while (next < size.jobs) {
      const key = `${prefix}${next++}`;
      // A call whose node died is sent again. CONFLICT then says that it had committed, and has run again.
      await until(`${key} is answered`, async () => {
        const outcome = await cluster
          .next()
          .call(action, { key, rollBack: isRolledBack(key) }, { "idempotency-key": key });
        if (outcome === "CONFLICT" && action === "keyed-write") ranAgain++;
        if (outcome === "OK") acknowledged.push(key);
        return ["OK", "CONFLICT", "FORBIDDEN"].includes(outcome);
      });
    }
  }).finally(() => {
    isSending = false;
  });
  const killing = async (): Promise<void> => {
    await until("jobs are running", async () => (await cluster.keys("runs", prefix)).length > 0);
    do {
      const pause = Bun.sleep(size.killEvery);
      const node = cluster.nodes[killed++ % cluster.nodes.length];
      await node?.stop("SIGKILL");
      await Promise.all([node?.start(), pause]);
    } while (isSending);
  };
  await Promise.all([sending, killing()]);

  const committed = await cluster.keys("writes", prefix);
  const { lost, runs } = await cluster.settle(prefix, committed);
  return {
    figures: {
      transactions: size.jobs,
      committed: committed.length,
      killed,
      repeats: runs.length - new Set(runs).size,
    },
    faults: {
      "acknowledged writes that are missing": new Set(acknowledged).difference(new Set(committed)).size,
      "commits more or fewer than nine tenths": Math.abs(committed.length - size.jobs * 0.9),
      "committed calls that ran again under their idempotency key": ranAgain,
      "committed jobs that never ran": lost,
      "rolled-back jobs that ran": runs.filter(isRolledBack).length,
    },
  };
}
