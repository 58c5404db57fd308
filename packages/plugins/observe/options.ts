import { z } from "zod";
import type { ActionMiddleware } from "../../app/public.ts";
import type { ErrorHook } from "./on-error.ts";
import type { SpanExporter } from "./optional-dependencies.ts";

export interface MetricsOptions {
  /** `/metrics` unless set. */
  path?: string;
  /**
   * Guards the route.
   *
   * In production, or when the app listens beyond loopback, it fails to start without a guard.
   *
   * `signedIn` alone does not count as a guard.
   */
  middleware?: readonly ActionMiddleware<never>[];
  /**
   * Whether `nuncio start --no-web` listens on `PORT` too, for this route and the health checks alone.
   *
   * Give each `nuncio start` on one machine its own `PORT`.
   */
  onWorkers?: boolean;
  /**
   * The upper bounds of the histograms' buckets, in seconds.
   *
   * By default, there are 14 buckets from 1 ms to 60 s.
   */
  buckets?: readonly number[];
}

export interface TracingOptions {
  /**
   * `service.name`. `OTEL_SERVICE_NAME` overrides it.
   *
   * The default is `unknown_service:…`. `OTEL_RESOURCE_ATTRIBUTES` adds other attributes.
   */
  service?: string;
  /**
   * The share of new traces that is kept, from 0 to 1. A trace that is continued keeps its caller's choice.
   *
   * The default is 1. Log lines get `trace_id` even if their trace is not kept.
   */
  sample?: number;
  /**
   * Unless set, OTLP over HTTP as the `OTEL_EXPORTER_OTLP_*` variables direct.
   *
   * The default sends protobuf. Any `SpanExporter` works, such as `ConsoleSpanExporter`. Spans are sent every five
   * seconds, at shutdown, and before a command exits, which waits at most two seconds for them.
   */
  exporter?: SpanExporter;
}

/** Each feature is off unless it is set. */
export interface ObserveOptions {
  /**
   * Prometheus metrics.
   *
   * Refused calls are counted, but requests that match no route are not. A live action's re-run counts as a call only
   * if it fails. Callers cannot add label values: an unknown action is `(unknown)`, and a subscription is `subscribe:`
   * plus the channel's declared name. `nuncio_queue_jobs` is left out while its store is unavailable.
   *
   * With `--processes`, a replaced process loses only what it counted since the last scrape. One that does not answer
   * within 2 seconds is represented by its last figures. The Prometheus library's `collectDefaultMetrics()` adds the
   * event loop's delay, but most of its other metrics are zero under Bun.
   */
  metrics?: boolean | MetricsOptions;
  /**
   * OpenTelemetry traces, and their ids in the log.
   *
   * An HTTP span is named by its method and route, and has `http.*`, `url.*` and `client.address`. A job attempt is
   * named `process` and the action, and has `messaging.*`. A query is named by its verb and first table, and has
   * `db.*`. Any other span is named by the action, and has `rpc.*` for MCP and WebSocket.
   *
   * Each WebSocket call starts a new trace. A query outside any span has no span, and neither do the queries of a live
   * action's re-run or shared run. `INTERNAL`, `UNAVAILABLE`, `TIMEOUT` and a 5xx `Response` mark a span as an error.
   * Refusing a network caller does not. A traced job also runs on a worker that has tracing off.
   */
  tracing?: boolean | TracingOptions;
  /**
   * For an error tracker: gets what made a call fail as `INTERNAL`, `UNAVAILABLE` or `TIMEOUT`.
   *
   * An error that passes through nested calls is reported once, from the innermost. A shutdown waits up to two seconds
   * for the hook. If the hook throws, that is logged.
   */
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
