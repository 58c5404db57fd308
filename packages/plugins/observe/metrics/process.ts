import type { Prometheus } from "../optional-dependencies.ts";

/**
 * The standard metrics of a process, unless the app has asked the library for them.
 * Most of the library's own set describes Node, and reads as zero under Bun.
 */
export function registerProcess({ register, Counter, Gauge }: Prometheus): void {
  if (register.getSingleMetric("process_start_time_seconds")) return;
  new Gauge({
    name: "process_start_time_seconds",
    help: "When the process started, as Unix time.",
    aggregator: "min",
  }).set(performance.timeOrigin / 1000);
  const memory = new Gauge({
    name: "process_resident_memory_bytes",
    help: "The resident set.",
    collect() {
      memory.set(process.memoryUsage.rss());
    },
  });
  const cpu = new Counter({
    name: "process_cpu_seconds_total",
    help: "User and kernel time.",
    collect() {
      const { user, system } = process.cpuUsage();
      cpu.reset();
      cpu.inc((user + system) / 1e6);
    },
  });
}
