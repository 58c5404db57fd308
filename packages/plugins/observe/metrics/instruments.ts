import type { PluginHost, QueueInfo } from "../../../app/public.ts";
import type { CallEvent, QueryEvent } from "../call-observer.ts";
import { outcomeOf } from "../errors.ts";
import type { Gauge, Histogram, Prometheus, Registry } from "../optional-dependencies.ts";
import { registerProcess } from "./process.ts";

/** Nuncio's metrics. Every label's values come from the app's code, and none from what a caller sent. */
export class Instruments {
  readonly registry: Registry;
  readonly #prometheus: Prometheus;
  readonly #calls: Histogram<string>;
  readonly #queries: Histogram<string>;
  readonly #jobs: Gauge<string>;
  readonly #sockets: Gauge<string>;
  readonly #connections: Gauge<string>;
  readonly #maxConnections: Gauge<string>;
  readonly #waiting: Gauge<string>;

  constructor(prometheus: Prometheus, buckets: number[]) {
    this.#prometheus = prometheus;
    this.registry = new prometheus.Registry();
    const registers = [this.registry];
    const histogram = (name: string, help: string, ...labelNames: string[]): Histogram<string> =>
      new prometheus.Histogram({ name: `nuncio_${name}`, help, labelNames, buckets, registers });
    const gauge = (name: string, help: string, ...labelNames: string[]): Gauge<string> =>
      new prometheus.Gauge({ name: `nuncio_${name}`, help, labelNames, registers });

    this.#calls = histogram(
      "call_duration_seconds",
      "Calls that have ended.",
      "action",
      "transport",
      "outcome",
    );
    this.#queries = histogram("db_query_duration_seconds", "The app's queries.", "outcome");
    this.#jobs = gauge("queue_jobs", "The jobs of all nodes.", "queue", "state");
    this.#sockets = gauge("sockets", "Open WebSockets.");
    this.#connections = gauge("db_pool_connections", "Connections of the app's pool.", "state");
    this.#maxConnections = gauge("db_pool_max_connections", "The most connections that the pool may open.");
    this.#waiting = gauge("db_pool_waiting", "Queries and transactions that wait for a connection.");
  }

  countCall(event: CallEvent): void {
    const { connection, durationMs } = event;
    const labels = { action: connection.action, transport: connection.type, outcome: outcomeOf(event) };
    this.#calls.observe(labels, durationMs / 1000);
  }

  countQuery({ error, durationMs }: QueryEvent): void {
    this.#queries.observe({ outcome: error ? "ERROR" : "OK" }, durationMs / 1000);
  }

  /** Nuncio's metrics, and then the library's default registry: the process's and the app's own. */
  async render({ sockets, pool }: ReturnType<PluginHost["stats"]>, queues: QueueInfo[]): Promise<Response> {
    const { register } = this.#prometheus;
    // Only now, so that the app has had every chance to register its own.
    registerProcess(this.#prometheus);
    this.#jobs.reset();
    for (const { name, ...counts } of queues) {
      for (const [state, count] of Object.entries(counts)) this.#jobs.set({ queue: name, state }, count);
    }
    this.#sockets.set(sockets);
    this.#connections.set({ state: "idle" }, pool.idle);
    this.#connections.set({ state: "used" }, pool.used);
    this.#maxConnections.set(pool.max);
    this.#waiting.set(pool.waiting);
    const texts = await Promise.all([this.registry.metrics(), register.metrics()]);
    const headers = { "content-type": register.contentType, "cache-control": "no-store" };
    return new Response(texts.join(""), { headers });
  }
}
