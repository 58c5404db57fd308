import { api, type QueueInfo } from "../../../app/public.ts";
import type { CallObserver } from "../call-observer.ts";
import { loadPrometheus } from "../optional-dependencies.ts";
import type { MetricsOptions } from "../options.ts";
import { Instruments } from "./instruments.ts";
import type { Snapshot } from "./snapshots.ts";

const BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 60];

export function metrics(options: MetricsOptions): CallObserver {
  const { path = "/metrics", middleware, onWorkers = false, buckets = BUCKETS } = options;
  const renderers = new WeakMap<object, (queues: QueueInfo[]) => Promise<Response>>();
  // It is set before anything can call or scrape the app.
  let instruments: Instruments;

  async function handler(): Promise<Response> {
    const render = renderers.get(api.config);
    if (!render) throw new Error("The plugin has not been set up for this app.");
    // An outage is when the other figures are wanted most.
    const queues = await api.jobs.queues().catch((err) => {
      api.logger.warn({ err }, "The queues could not be counted, and are left out of the metrics");
      return [];
    });
    return render(queues);
  }

  return {
    async setup(host) {
      const prometheus = await loadPrometheus();
      const gather = host.gather<Snapshot>("observe:metrics", (inherited) =>
        instruments.snapshot(host.stats(), inherited),
      );
      renderers.set(host.config, async (queues) => instruments.render(host.stats(), queues, await gather()));
      instruments ??= new Instruments(prometheus, [...buckets]);
    },
    onCall: (event) => instruments.countCall(event),
    onQuery: (event) => instruments.countQuery(event),
    pluginFields: { routes: [{ method: "GET", path, handler, middleware, restricted: true, onWorkers }] },
  };
}
