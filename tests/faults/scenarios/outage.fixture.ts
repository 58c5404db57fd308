import type { BackendName, Cluster, Report } from "../cluster.fixture.ts";
import { Load } from "../load.fixture.ts";
import { until } from "../until.fixture.ts";

export interface Outage {
  store: BackendName;
  /** A frozen store keeps its connections open and says nothing, as one behind a broken network does. */
  how: "restarted" | "frozen" | "failed over";
}

export function outagesOn(backend: BackendName): Outage[] {
  const stores: BackendName[] = backend === "Redis" ? ["Postgres", "Redis"] : ["Postgres"];
  return stores.flatMap((store): Outage[] => [
    { store, how: "restarted" },
    { store, how: "frozen" },
  ]);
}

/** Gives the function that ends the outage. */
async function begin(cluster: Cluster, { store, how }: Outage): Promise<() => unknown> {
  const { postgres, redis } = cluster;
  if (how === "failed over") {
    await postgres.kill();
    return () => cluster.promoteStandby();
  }
  if (how === "restarted") {
    const server = store === "Redis" ? redis : postgres;
    await server?.stop();
    return () => server?.start();
  }
  if (store === "Postgres") {
    await postgres.freeze();
    return () => postgres.thaw();
  }
  redis?.process?.kill("SIGSTOP");
  return () => redis?.process?.kill("SIGCONT");
}

/** A store goes away under load, and comes back only once every caller that needs it has been told so. */
export async function outage(
  cluster: Cluster,
  kind: Outage,
  size: { callers: number; atLeast: number },
): Promise<Report> {
  const { nodes } = cluster;
  const prefix = `${kind.store} ${kind.how}:`;
  const listeners = await Promise.all(nodes.map((node) => node.socket()));
  await Promise.all(listeners.map((socket) => socket.subscribe("open:back")));
  await using load = new Load(cluster, prefix, size.callers);
  await load.untilEach("OK");

  // A transaction does without Redis: its job waits in the outbox.
  const needy = load.lanes.filter((lane) => kind.store === "Postgres" || Load.actionOf(lane) === "direct");
  const end = await begin(cluster, kind);
  const [readiness] = await Promise.all([
    Promise.all(nodes.map((node) => node.isReady())),
    load.untilEach("UNAVAILABLE", needy),
    Bun.sleep(size.atLeast),
  ]).finally(end);

  const recovery = await load.untilEach("OK");
  await until("every node is ready", async () =>
    (await Promise.all(nodes.map((node) => node.isReady()))).every(Boolean),
  );
  await until("every subscription has resumed", async () => {
    await cluster.next().call("say", { channel: "open:back", message: "back" });
    return listeners.every((socket) => socket.messages("open:back").length > 0);
  });
  await load.stop();
  await Promise.all(listeners.map((socket) => socket.close()));

  const [acknowledged, unavailable] = [load.keysOf("OK"), load.keysOf("UNAVAILABLE")];
  const stored = new Set(await cluster.keys("writes", prefix));
  const { lost, runs } = await cluster.settle(prefix, acknowledged);
  const others = Map.groupBy(
    load.sent.filter(({ outcome }) => outcome !== "OK" && outcome !== "UNAVAILABLE"),
    ({ outcome }) => outcome,
  );
  return {
    figures: {
      acknowledged: acknowledged.length,
      unavailable: unavailable.length,
      slowestMs: Math.round(load.sent.reduce((most, { took }) => Math.max(most, took), 0)),
      recoveryMs: recovery,
      repeats: runs.length - new Set(runs).size,
    },
    faults: {
      "nodes that exited": nodes.filter((node) => node.hasExited).length,
      "nodes that were ready without the store": readiness.filter(Boolean).length,
      "sockets that were closed": load.closeCodes.length,
      "acknowledged writes that are missing": new Set(acknowledged).difference(stored).size,
      "acknowledged jobs that never ran": lost,
      ...Object.fromEntries(
        [...others].map(([outcome, calls]) => [`calls that got ${outcome}`, calls.length]),
      ),
    },
  };
}
