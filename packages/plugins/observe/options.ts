import { z } from "zod";
import type { ActionMiddleware } from "../../app/public.ts";
import type { ErrorHook } from "./on-error.ts";
import type { SpanExporter } from "./optional-dependencies.ts";

export interface MetricsOptions {
  /** `/metrics` unless set. */
  path?: string;
  /** Guards the route. In production, or when the app listens beyond loopback, it fails to start without a guard. */
  middleware?: readonly ActionMiddleware<never>[];
  /** Whether `nuncio start --no-web` listens on `PORT` too, for this route and the health checks alone. */
  onWorkers?: boolean;
  /** The upper bounds of the histograms' buckets, in seconds. */
  buckets?: readonly number[];
}

export interface TracingOptions {
  /** `service.name`. `OTEL_SERVICE_NAME` overrides it. */
  service?: string;
  /** The share of new traces that is kept, from 0 to 1. A trace that is continued keeps its caller's choice. */
  sample?: number;
  /** Unless set, OTLP over HTTP as the `OTEL_EXPORTER_OTLP_*` variables direct. */
  exporter?: SpanExporter;
}

/** Each feature is off unless it is set. */
export interface ObserveOptions {
  /** Prometheus metrics. */
  metrics?: boolean | MetricsOptions;
  /** OpenTelemetry traces, and their ids in the log. */
  tracing?: boolean | TracingOptions;
  /** For an error tracker: gets what made a call fail as `INTERNAL`, `UNAVAILABLE` or `TIMEOUT`. */
  onError?: ErrorHook | undefined;
}

const isAscending = (bounds: number[]): boolean => bounds.every((bound, at) => bound > (bounds[at - 1] ?? 0));

const metrics = z.strictObject({
  path: z.string().startsWith("/").optional(),
  middleware: z.array(z.unknown()).optional(),
  onWorkers: z.boolean().optional(),
  buckets: z.array(z.number()).min(1).refine(isAscending, "Expected rising numbers above 0").optional(),
});

const tracing = z.strictObject({
  service: z.string().min(1).optional(),
  sample: z.number().min(0).max(1).optional(),
  exporter: z.looseObject({ export: z.function() }).optional(),
});

// Not a union, whose one issue would not say which field is wrong.
const orBoolean = (schema: z.ZodType): z.ZodType =>
  z.preprocess((given) => (typeof given === "boolean" ? undefined : given), schema.optional()).optional();

const optionsSchema = z.strictObject({
  metrics: orBoolean(metrics),
  tracing: orBoolean(tracing),
  onError: z.function().optional(),
});

export function checkOptions(options: unknown): void {
  const issues = optionsSchema.safeParse(options).error?.issues ?? [];
  const problems = issues.map(({ path, message }) => `${path.join(".") || "options"}: ${message}.`);
  if (options === undefined) throw new Error("observe() takes { metrics, tracing, onError }. Turn one on.");
  if (problems.length > 0) throw new Error(`observe() was given a wrong option. ${problems.join(" ")}`);
}
