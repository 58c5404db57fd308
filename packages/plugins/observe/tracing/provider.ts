import type { CallStart } from "../call-observer.ts";
import type { OpenTelemetry, ReadableSpan, SpanProcessor, TracerProvider } from "../optional-dependencies.ts";
import type { TracingOptions } from "../options.ts";
import { tracedCallOf } from "./traced-call.ts";

export function createProvider(
  otel: OpenTelemetry,
  { service, sample = 1 }: TracingOptions,
  batcher: SpanProcessor,
): TracerProvider {
  const { sdk, resources } = otel;
  const resource = resources
    .defaultResource()
    .merge(resources.resourceFromAttributes(service ? { "service.name": service } : {}))
    .merge(resources.detectResources({ detectors: [resources.envDetector] }));
  const root = sample === 1 ? new sdk.AlwaysOnSampler() : new sdk.TraceIdRatioBasedSampler(sample);
  return new sdk.TracerProvider({
    resource,
    sampler: new sdk.ParentBasedSampler({ root }),
    spanProcessors: [secretMaskingProcessor(otel), batcher],
  });
}

/** As with log lines: a span that starts during a call loses that call's secret inputs, whoever made it. */
function secretMaskingProcessor({ api }: OpenTelemetry): SpanProcessor {
  const masks = new WeakMap<object, NonNullable<CallStart["mask"]>>();
  return {
    onStart(span: object) {
      const mask = tracedCallOf(api.context.active())?.start.mask;
      if (mask) masks.set(span, mask);
    },
    onEnd(span: ReadableSpan) {
      // The app may also write on the span of the call itself.
      const mask = masks.get(span) ?? tracedCallOf(api.context.active())?.start.mask;
      if (!mask) return;
      const [name, status, attributes] = mask([span.name, span.status.message, span.attributes]);
      Object.assign(span, { name, attributes, status: { ...span.status, message: status } });
      for (const event of span.events)
        Object.assign(event, mask({ name: event.name, attributes: event.attributes }));
      for (const link of span.links) Object.assign(link, mask({ attributes: link.attributes }));
    },
    forceFlush: async () => {},
    shutdown: async () => {},
  };
}
