import type { OpenTelemetry, Tracer, TracerProvider } from "../peers.ts";
import { callIn } from "./traced-call.ts";

let isOurs: boolean | undefined;
let latest: TracerProvider;

/**
 * Makes `@opentelemetry/api` work for the app's own code. False if it has another provider already.
 * The API takes one provider for good, while tests start many apps, so ours finds the app's at each span.
 */
export function becomeGlobal({ api, core, hooks }: OpenTelemetry, provider: TracerProvider): boolean {
  latest = provider;
  if (isOurs !== undefined) return isOurs;
  // Each keeps what was registered first, which serves as well.
  api.context.setGlobalContextManager(new hooks.AsyncLocalStorageContextManager());
  api.propagation.setGlobalPropagator(new core.W3CTraceContextPropagator());
  isOurs = api.trace.setGlobalTracerProvider({
    getTracer(...scope: Parameters<TracerProvider["getTracer"]>): Tracer {
      const current = (): Tracer => (callIn(api.context.active())?.provider ?? latest).getTracer(...scope);
      const forward =
        (method: "startSpan" | "startActiveSpan") =>
        (...given: unknown[]) => {
          const tracer = current();
          return Reflect.apply(tracer[method], tracer, given);
        };
      return { startSpan: forward("startSpan"), startActiveSpan: forward("startActiveSpan") };
    },
  });
  return isOurs === true;
}
