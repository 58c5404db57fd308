import type { Plugin } from "../../app/public.ts";
import type { CallObserver } from "./call-observer.ts";
import { metrics } from "./metrics/metrics.ts";
import { errorReports } from "./on-error.ts";
import { checkOptions, type ObserveOptions } from "./options.ts";
import { tracing } from "./tracing/tracing.ts";

/**
 * A plugin for Prometheus metrics, OpenTelemetry traces and error reports. Each is off by default.
 *
 * `metrics: true` serves `/metrics`, which needs a guard in production. `tracing: true` keeps every trace, and exports
 * by OTLP over HTTP.
 *
 * @example
 * ```ts
 * import { defineConfig } from "nuncio";
 * import { observe } from "nuncio/observe";
 *
 * export default defineConfig({ plugins: [observe({ metrics: true, tracing: { service: "shop" } })] });
 * ```
 */
export function observe(options: ObserveOptions): Plugin {
  checkOptions(options);
  const traces = options.tracing ? tracing(options.tracing === true ? {} : options.tracing) : undefined;
  const observers = [
    options.metrics && metrics(options.metrics === true ? {} : options.metrics),
    options.onError && errorReports(options.onError, () => traces?.logFields()?.trace_id),
    traces,
  ].filter((observer) => typeof observer === "object");
  return combineObservers(observers);
}

function combineObservers(observers: CallObserver[]): Plugin {
  const onQuery = observers.flatMap((observer) => observer.onQuery ?? []);
  const plugin: Plugin = {
    name: "observe",
    // A plugin's initializers start before the app's and stop after them, so the app's last spans are sent too.
    initializers: [
      {
        name: "observe",
        start: () => Promise.all(observers.map((observer) => observer.start?.())),
        stop: () => Promise.all(observers.map((observer) => observer.stop?.())),
      },
    ],
    async setup(host) {
      // All of them, so that one start names every package that is missing.
      const results = await Promise.allSettled(observers.map((observer) => observer.setup?.(host)));
      const errors = results.flatMap((result) => (result.status === "rejected" ? [result.reason] : []));
      if (errors.length === 1) throw errors[0];
      if (errors.length > 1)
        throw new AggregateError(errors, errors.map(({ message }) => message).join("\n"));
    },
    onCall(event) {
      for (const observer of observers) observer.onCall(event);
    },
  };
  if (onQuery.length > 0) {
    plugin.onQuery = (event) => {
      for (const hook of onQuery) hook(event);
    };
  }
  return Object.assign(plugin, ...observers.map((observer) => observer.pluginFields));
}
