import manifest from "../../../../package.json" with { type: "json" };
import type { CallEvent, CallStart, QueryEvent } from "../call-observer.ts";
import { causeOf, isServerError, outcomeOf } from "../errors.ts";
import type {
  Context,
  OpenTelemetry,
  Span,
  TextMapPropagator,
  Tracer,
  TracerProvider,
} from "../optional-dependencies.ts";
import { attributesOf, describeQuery, kindOf, nameOf } from "./conventions.ts";
import { tracedCallOf, withCall } from "./traced-call.ts";

/** Named as OpenTelemetry asks of JSON logs, so that collectors link each line to its trace. */
export interface TraceIds {
  trace_id: string;
  span_id: string;
}

const ENQUEUED_IN = Symbol("where the job was enqueued");

/** Makes the spans of calls and queries, and carries a trace from one process to the next. */
export class Spans {
  readonly #api: OpenTelemetry["api"];
  readonly #provider: TracerProvider;
  readonly #tracer: Tracer;
  readonly #w3c: TextMapPropagator;
  /** No span that starts in it is recorded, the app's own included. */
  readonly #untraced: Context;

  constructor({ api, core }: OpenTelemetry, provider: TracerProvider) {
    this.#api = api;
    this.#provider = provider;
    this.#tracer = provider.getTracer("nuncio", manifest.version);
    this.#w3c = new core.W3CTraceContextPropagator();
    this.#untraced = core.suppressTracing(api.ROOT_CONTEXT);
  }

  enterCall(start: CallStart, next: () => void): void {
    const { context, trace } = this.#api;
    // One write may cause thousands of re-runs, so only one that fails gets a span, at its end.
    const parent = start.isRerun ? this.#untraced : this.#parentOf(start);
    const span = this.#startSpan(start, parent);
    context.with(withCall(trace.setSpan(parent, span), { start, span, provider: this.#provider }), next);
  }

  #startSpan(start: CallStart, parent: Context, startTime?: number): Span {
    const options = { kind: this.#api.SpanKind[kindOf(start)], ...(startTime && { startTime }) };
    const span = this.#tracer.startSpan(nameOf(start), options, parent);
    // The sampler does not read them, so they are built only for sampled calls.
    if (span.isRecording()) span.setAttributes(attributesOf(start));
    return span;
  }

  /** Only a local call belongs to whatever happens to be running around it. */
  #parentOf({ connection, headers }: CallStart): Context {
    const { context, ROOT_CONTEXT } = this.#api;
    switch (connection.type) {
      case "local":
        return context.active();
      case "task":
        return this.#extractContext(context.active().getValue(ENQUEUED_IN));
      case "cli":
        return this.#extractContext({
          traceparent: Bun.env["TRACEPARENT"],
          tracestate: Bun.env["TRACESTATE"],
        });
      case "websocket":
        // Its headers are those of the upgrade, which would make one trace of days of calls.
        return ROOT_CONTEXT;
      default: {
        const traceparent = headers?.get("traceparent");
        if (!traceparent) return ROOT_CONTEXT;
        return this.#extractContext({ traceparent, tracestate: headers?.get("tracestate") ?? undefined });
      }
    }
  }

  #extractContext(carrier: unknown): Context {
    return this.#w3c.extract(this.#api.ROOT_CONTEXT, carrier, this.#api.defaultTextMapGetter);
  }

  endCall(event: CallEvent): void {
    const { connection, error, status } = event;
    const call = tracedCallOf(this.#api.context.active());
    // A plugin's route has no span of its own.
    if (call?.start.connection !== connection) return;
    const span =
      call.start.isRerun && !event.parent
        ? this.#startSpan(call.start, this.#api.ROOT_CONTEXT, Date.now() - event.durationMs)
        : call.span;
    if (span.isRecording()) {
      span.setAttribute("nuncio.outcome", outcomeOf(event));
      if (status !== undefined) span.setAttribute("http.response.status_code", status);
      // A server that refuses a caller has done its work. A job or a command that was refused has not.
      const hasFailed = error && (isServerError(error) || kindOf(call.start) !== "SERVER");
      if (hasFailed) this.#fail(span, error.type, isServerError(error) ? causeOf(error) : undefined);
      else if (status !== undefined && status >= 500) this.#fail(span, String(status));
    }
    span.end();
  }

  addQuery({ sql, durationMs, error }: QueryEvent): void {
    const { context, trace, SpanKind } = this.#api;
    const active = context.active();
    // One outside any trace would be a trace by itself.
    if (!((trace.getSpanContext(active)?.traceFlags ?? 0) & this.#api.TraceFlags.SAMPLED)) return;
    const { name, attributes } = describeQuery(tracedCallOf(active)?.start.mask?.(sql) ?? sql);
    const endTime = performance.now();
    const startTime = endTime - durationMs;
    const span = this.#tracer.startSpan(name, { kind: SpanKind.CLIENT, attributes, startTime }, active);
    if (error) {
      const code = sqlState(error) ?? sqlState(error.cause);
      if (code) span.setAttribute("db.response.status_code", code);
      this.#fail(span, code ?? "_OTHER");
    }
    span.end(endTime);
  }

  #fail(span: Span, type: string, cause?: Error): void {
    span.setAttribute("error.type", type);
    span.setStatus({ code: this.#api.SpanStatusCode.ERROR, ...(cause && { message: cause.message }) });
    if (cause) span.recordException(cause);
  }

  save(): object | undefined {
    const carrier = {};
    this.#w3c.inject(this.#api.context.active(), carrier, this.#api.defaultTextMapSetter);
    return "traceparent" in carrier ? carrier : undefined;
  }

  restore(saved: unknown, next: () => Promise<unknown>): Promise<unknown> {
    const { context, ROOT_CONTEXT } = this.#api;
    return context.with(ROOT_CONTEXT.setValue(ENQUEUED_IN, saved), next);
  }

  activeIds(): TraceIds | undefined {
    const { context, trace } = this.#api;
    const ids = trace.getSpanContext(context.active());
    return ids && trace.isSpanContextValid(ids) ? { trace_id: ids.traceId, span_id: ids.spanId } : undefined;
  }
}

function sqlState(error: unknown): string | undefined {
  const code = error instanceof Error && "code" in error ? error.code : undefined;
  return typeof code === "string" && /^[\dA-Z]{5}$/.test(code) ? code : undefined;
}
