import { Instruments } from "../../packages/plugins/observe/metrics/instruments.ts";
import { registerProcess } from "../../packages/plugins/observe/metrics/process.ts";
import { loadPrometheus } from "../../packages/plugins/observe/optional-dependencies.ts";

/** The name, labels and type of each metric that `nuncio/observe` registers. */
export async function listMetrics(): Promise<string[]> {
  const prometheus = await loadPrometheus();
  registerProcess(prometheus);
  const { own, shared } = new Instruments(prometheus, [1]);
  return [own, shared, prometheus.register]
    .flatMap((registry) => registry.getMetricsAsArray())
    .map((metric) => `${metric.name}{${Reflect.get(metric, "labelNames").join(", ")}}: ${metric.type}`)
    .sort();
}
