import type { OpenTelemetry, Tracer, TracerProvider } from "../optional-dependencies.ts";
import { tracedCallOf } from "./traced-call.ts";

let isOurs: boolean | undefined;
let latest: TracerProvider;

/**
 * Makes `@opentelemetry/api` work for the app's own code. False if it has another provider already.
 * The API accepts a provider only once, but tests start many apps, so ours looks up the app's provider for each span.
 */
export function registerGlobalProvider(
  { api, core, hooks }: OpenTelemetry,
  provider: TracerProvider,
): boolean {
  latest = provider;
  if (isOurs !== undefined) return isOurs;
  // Each keeps what was registered first, which works too.
  api.context.setGlobalContextManager(new hooks.AsyncLocalStorageContextManager());
  api.propagation.setGlobalPropagator(new core.W3CTraceContextPropagator());
  isOurs = api.trace.setGlobalTracerProvider({
    getTracer(...scope: Parameters<TracerProvider["getTracer"]>): Tracer {
      const current = (): Tracer =>
        (tracedCallOf(api.context.active())?.provider ?? latest).getTracer(...scope);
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
