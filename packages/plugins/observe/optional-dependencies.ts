// @ts-nocheck: an app that lacks a peer must still compile, and so no other file names one.
// Each import stands alone in a `try`, which is what lets a build go ahead without its package.

export type {
  Context,
  Span,
  TextMapPropagator,
  Tracer,
  TracerProvider,
} from "@opentelemetry/api";
export type { ReadableSpan, SpanExporter, SpanProcessor } from "@opentelemetry/sdk-trace";
export type { Counter, Gauge, Registry } from "@prometheus-io/client";

export type Prometheus = typeof import("@prometheus-io/client");

export interface OpenTelemetry {
  api: typeof import("@opentelemetry/api");
  core: typeof import("@opentelemetry/core");
  hooks: typeof import("@opentelemetry/context-async-hooks");
  resources: typeof import("@opentelemetry/resources");
  sdk: typeof import("@opentelemetry/sdk-trace");
}

const TRACING = ["api", "core", "context-async-hooks", "resources", "sdk-trace"];
const EXPORTER = "exporter-trace-otlp-proto";

export async function loadPrometheus(): Promise<Prometheus> {
  try {
    return await import("@prometheus-io/client");
  } catch (cause) {
    throw missingPeerError("Metrics need", ["@prometheus-io/client"], cause);
  }
}

export async function loadOpenTelemetry(needsExporter: boolean): Promise<OpenTelemetry> {
  try {
    return {
      api: await import("@opentelemetry/api"),
      core: await import("@opentelemetry/core"),
      hooks: await import("@opentelemetry/context-async-hooks"),
      resources: await import("@opentelemetry/resources"),
      sdk: await import("@opentelemetry/sdk-trace"),
    };
  } catch (cause) {
    const names = needsExporter ? [...TRACING, EXPORTER] : TRACING;
    throw missingPeerError(
      "Tracing needs",
      names.map((name) => `@opentelemetry/${name}`),
      cause,
    );
  }
}

export async function otlpExporter(): Promise<import("@opentelemetry/sdk-trace").SpanExporter> {
  let otlp: typeof import("@opentelemetry/exporter-trace-otlp-proto");
  try {
    otlp = await import("@opentelemetry/exporter-trace-otlp-proto");
  } catch (cause) {
    throw missingPeerError("Tracing needs", [`@opentelemetry/${EXPORTER}`], cause);
  }
  return new otlp.OTLPTraceExporter();
}

function missingPeerError(who: string, packages: string[], cause: unknown): unknown {
  if (!/^Cannot (find|require) (package|module)/.test(cause?.message)) return cause;
  return new Error(`${who} what is not installed. Run: bun add ${packages.join(" ")}`, { cause });
}
