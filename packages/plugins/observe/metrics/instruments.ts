import type { PluginHost, QueueInfo } from "../../../app/public.ts";
import type { CallEvent, QueryEvent } from "../call-observer.ts";
import { outcomeOf } from "../errors.ts";
import type { Counter, Gauge, Prometheus, Registry } from "../optional-dependencies.ts";
import { Histogram } from "./histogram.ts";
import { registerProcess } from "./process.ts";
import { type Snapshot, totalsOf } from "./snapshots.ts";

type Stats = ReturnType<PluginHost["stats"]>;

/** Nuncio's metrics. Every label's values come from the app's code, and none from what a caller sent. */
export class Instruments {
  readonly own: Registry;
  /** What is the same whichever process answers, and so is not added up. */
  readonly shared: Registry;
  readonly #prometheus: Prometheus;
  readonly #calls: Histogram;
  readonly #queries: Histogram;
  readonly #jobs: Gauge<string>;
  readonly #processes: Gauge<string>;
  readonly #sockets: Gauge<string>;
  readonly #connections: Gauge<string>;
  readonly #maxConnections: Gauge<string>;
  readonly #waiting: Gauge<string>;
  readonly #subscribers: Gauge<string>;
  readonly #reruns: Counter<string>;

  constructor(prometheus: Prometheus, buckets: number[]) {
    this.#prometheus = prometheus;
    this.own = new prometheus.Registry();
    this.shared = new prometheus.Registry();
    const registers = [this.own];
    const histogram = (name: string, help: string, ...labelNames: string[]): Histogram => {
      const metric = new Histogram(`nuncio_${name}`, help, labelNames, buckets);
      this.own.registerMetric(metric as never); // To report a metric, a registry needs only its `name` and `get`.
      return metric;
    };
    const gauge = (name: string, help: string, ...labelNames: string[]): Gauge<string> =>
      new prometheus.Gauge({ name: `nuncio_${name}`, help, labelNames, registers });
    const sharedGauge = (name: string, help: string, ...labelNames: string[]): Gauge<string> =>
      new prometheus.Gauge({ name: `nuncio_${name}`, help, labelNames, registers: [this.shared] });

    this.#calls = histogram(
      "call_duration_seconds",
      "Calls that have ended.",
      "action",
      "transport",
      "outcome",
    );
    this.#queries = histogram("db_query_duration_seconds", "The app's queries.", "outcome");
    this.#jobs = sharedGauge("queue_jobs", "The jobs of all nodes.", "queue", "state");
    this.#processes = sharedGauge("processes", "The running processes that these metrics cover.");
    this.#sockets = gauge("sockets", "Open WebSockets.");
    this.#connections = gauge("db_pool_connections", "Connections of the app's pool.", "state");
    this.#maxConnections = gauge("db_pool_max_connections", "The most connections that the pool may open.");
    this.#waiting = gauge("db_pool_waiting", "Queries and transactions that wait for a connection.");
    this.#subscribers = gauge("live_subscribers", "Subscriptions to live actions.", "action");
    this.#reruns = new prometheus.Counter({
      name: "nuncio_live_reruns_total",
      help: "Runs of live actions after their first.",
      labelNames: ["action"],
      registers,
    });
  }

  countCall(event: CallEvent): void {
    const { connection, durationMs } = event;
    this.#calls.observe([connection.action, connection.type, outcomeOf(event)], durationMs / 1000);
  }

  countQuery({ error, durationMs }: QueryEvent): void {
    this.#queries.observe([error ? "ERROR" : "OK"], durationMs / 1000);
  }

  /** This process's metrics, with the totals of the one that it replaced. */
  async snapshot(stats: Stats, inherited: Snapshot | undefined): Promise<Snapshot> {
    const own = await Promise.all(this.#measure(stats).map((registry) => registry.getMetricsAsJSON()));
    if (!inherited) return own.flat();
    return this.#prometheus.Registry.aggregate([...own, totalsOf(inherited)]).getMetricsAsJSON();
  }

  /** The metrics of a group's processes combined, or else those of this process. */
  async render(
    stats: Stats,
    queues: QueueInfo[],
    group: { value: Snapshot; isRunning: boolean }[] | undefined,
  ): Promise<Response> {
    const { register, Registry } = this.#prometheus;
    this.#jobs.reset();
    for (const { name, ...counts } of queues) {
      for (const [state, count] of Object.entries(counts)) this.#jobs.set({ queue: name, state }, count);
    }
    this.#processes.set(group?.filter(({ isRunning }) => isRunning).length ?? 1);
    const snapshots = group?.map(({ value, isRunning }) => (isRunning ? value : totalsOf(value)));
    const registries = snapshots ? [Registry.aggregate(snapshots)] : this.#measure(stats);
    const texts = await Promise.all([this.shared, ...registries].map((registry) => registry.metrics()));
    // The library's aggregate is always in Prometheus's own format.
    const type = snapshots ? this.shared.contentType : register.contentType;
    return new Response(texts.join(""), { headers: { "content-type": type, "cache-control": "no-store" } });
  }

  /** Nuncio's metrics, and then the library's default registry: the process's and the app's own. */
  #measure({ sockets, pool, live }: Stats): Registry[] {
    // Only now, so that the app has had every chance to register its own.
    registerProcess(this.#prometheus);
    this.#sockets.set(sockets);
    this.#connections.set({ state: "idle" }, pool.idle);
    this.#connections.set({ state: "used" }, pool.used);
    this.#maxConnections.set(pool.max);
    this.#waiting.set(pool.waiting);
    this.#subscribers.reset();
    this.#reruns.reset();
    for (const [action, { subscribers, reruns }] of Object.entries(live)) {
      this.#subscribers.set({ action }, subscribers);
      this.#reruns.inc({ action }, reruns);
    }
    return [this.own, this.#prometheus.register];
  }
}
