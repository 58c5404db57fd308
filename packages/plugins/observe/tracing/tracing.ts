import { api } from "../../../app/public.ts";
import type { TracingOptions } from "../options.ts";
import type { Part } from "../part.ts";
import { loadOpenTelemetry, otlpExporter } from "../peers.ts";
import { Delivery } from "./delivery.ts";
import { becomeGlobal } from "./global.ts";
import { createProvider } from "./provider.ts";
import { Spans, type TraceIds } from "./spans.ts";

export function tracing(options: TracingOptions): Part & { logFields(): TraceIds | undefined } {
  // They are made once, at the first setup. Only a log line can come before that.
  let made: Promise<void> | undefined;
  let delivery: Delivery;
  let spans: Spans;
  let takeOver: () => boolean;

  async function make(): Promise<void> {
    const otel = await loadOpenTelemetry(!options.exporter);
    delivery = new Delivery(otel, options.exporter ?? (await otlpExporter()));
    const provider = createProvider(otel, options, delivery.processor);
    spans = new Spans(otel, provider);
    takeOver = () => becomeGlobal(otel, provider);
  }

  const logFields = (): TraceIds | undefined => spans?.activeIds();

  return {
    setup() {
      made ??= make();
      return made;
    },
    start() {
      delivery.logger = api.logger;
      if (takeOver()) return;
      api.logger.warn("Another OpenTelemetry provider is registered, so the app's own spans go to that one");
    },
    stop: () => delivery.flush(),
    onCall: (event) => spans.endCall(event),
    onQuery: (event) => spans.addQuery(event),
    logFields,
    own: {
      logFields,
      enterCall: (start, next) => spans.enterCall(start, next),
      context: {
        // A job must still run on a worker that does not trace.
        optional: true,
        save: () => spans.save(),
        restore: (saved, next) => spans.restore(saved, next),
      },
    },
  };
}
