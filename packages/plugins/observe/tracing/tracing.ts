import { api } from "../../../app/public.ts";
import type { CallObserver } from "../call-observer.ts";
import { loadOpenTelemetry, otlpExporter } from "../optional-dependencies.ts";
import type { TracingOptions } from "../options.ts";
import { registerGlobalProvider } from "./global-provider.ts";
import { createProvider } from "./provider.ts";
import { SpanBatcher } from "./span-batcher.ts";
import { Spans, type TraceIds } from "./spans.ts";

export function tracing(options: TracingOptions): CallObserver & { logFields(): TraceIds | undefined } {
  // They are made once, at the first setup. Only a log line can come before that.
  let initialized: Promise<void> | undefined;
  let batcher: SpanBatcher;
  let spans: Spans;
  let registerGlobally: () => boolean;

  async function initialize(): Promise<void> {
    const otel = await loadOpenTelemetry(!options.exporter);
    batcher = new SpanBatcher(otel, options.exporter ?? (await otlpExporter()));
    const provider = createProvider(otel, options, batcher.processor);
    spans = new Spans(otel, provider);
    registerGlobally = () => registerGlobalProvider(otel, provider);
  }

  const logFields = (): TraceIds | undefined => spans?.activeIds();

  return {
    setup() {
      initialized ??= initialize();
      return initialized;
    },
    start() {
      batcher.logger = api.logger;
      if (registerGlobally()) return;
      api.logger.warn("Another OpenTelemetry provider is registered, so the app's own spans go to that one");
    },
    stop: () => batcher.flush(),
    onCall: (event) => spans.endCall(event),
    onQuery: (event) => spans.addQuery(event),
    logFields,
    pluginFields: {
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
