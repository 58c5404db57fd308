import type { Plugin } from "../../app/public.ts";
import { metrics } from "./metrics/metrics.ts";
import { errorReports } from "./on-error.ts";
import { checkOptions, type ObserveOptions } from "./options.ts";
import type { Part } from "./part.ts";
import { tracing } from "./tracing/tracing.ts";

/** Metrics, traces and error reports. List it in `defineConfig({ plugins })`. */
export function observe(options: ObserveOptions): Plugin {
  checkOptions(options);
  const traces = options.tracing ? tracing(options.tracing === true ? {} : options.tracing) : undefined;
  const parts = [
    options.metrics && metrics(options.metrics === true ? {} : options.metrics),
    options.onError && errorReports(options.onError, () => traces?.logFields()?.trace_id),
    traces,
  ].filter((part) => typeof part === "object");
  return joined(parts);
}

function joined(parts: Part[]): Plugin {
  const onQuery = parts.flatMap((part) => part.onQuery ?? []);
  const plugin: Plugin = {
    name: "observe",
    // A plugin's initializers start before the app's and stop after them, so the app's last spans are sent too.
    initializers: [
      {
        name: "observe",
        start: () => Promise.all(parts.map((part) => part.start?.())),
        stop: () => Promise.all(parts.map((part) => part.stop?.())),
      },
    ],
    async setup(host) {
      // All of them, so that one start names every package that is missing.
      const results = await Promise.allSettled(parts.map((part) => part.setup?.(host)));
      const faults = results.flatMap((result) => (result.status === "rejected" ? [result.reason] : []));
      if (faults.length === 1) throw faults[0];
      if (faults.length > 1)
        throw new AggregateError(faults, faults.map(({ message }) => message).join("\n"));
    },
    onCall(event) {
      for (const part of parts) part.onCall(event);
    },
  };
  if (onQuery.length > 0) {
    plugin.onQuery = (event) => {
      for (const hook of onQuery) hook(event);
    };
  }
  return Object.assign(plugin, ...parts.map((part) => part.own));
}
