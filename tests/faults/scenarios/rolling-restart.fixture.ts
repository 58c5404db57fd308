import type { Cluster, Report } from "../cluster.fixture.ts";
import { Load } from "../load.fixture.ts";

/** Each node in turn gets SIGTERM and is replaced. Callers keep sending to it until it has gone. */
export async function rollingRestart(
  cluster: Cluster,
  size: { restarts: number; callers: number },
): Promise<Report> {
  const prefix = "rolling:";
  await using load = new Load(cluster, prefix, size.callers);
  const codes: unknown[] = [];
  let slowestStop = 0;
  for (let count = 0; count < size.restarts; count++) {
    const node = cluster.nodes[count % cluster.nodes.length];
    await load.untilEach("OK");
    const start = performance.now();
    codes.push(await node?.stop("SIGTERM"));
    slowestStop = Math.max(slowestStop, performance.now() - start);
    await node?.start();
  }
  await load.stop();

  const acknowledged = new Set(load.keysOf("OK"));
  // A call that was accepted left its row. One that was turned away left none, and is safe to send again.
  const accepted = new Set(await cluster.keys("writes", prefix));
  const { lost, runs } = await cluster.settle(prefix, [...accepted]);
  return {
    figures: {
      restarts: size.restarts,
      accepted: accepted.size,
      turnedAway: load.sent.length - acknowledged.size,
      slowestStopMs: Math.round(slowestStop),
    },
    faults: {
      "accepted calls that got no result": accepted.difference(acknowledged).size,
      "acknowledged writes that are missing": acknowledged.difference(accepted).size,
      "jobs that never ran": lost,
      "jobs that ran twice": runs.length - new Set(runs).size,
      "exits other than 0": codes.filter((code) => code !== 0).length,
      "sockets closed other than with 1001": load.closeCodes.filter((code) => code !== 1001).length,
    },
  };
}
