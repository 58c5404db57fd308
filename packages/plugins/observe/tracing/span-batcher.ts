import type { Connection } from "../../../app/public.ts";
import { settlesInTime } from "../call-observer.ts";
import type { OpenTelemetry, ReadableSpan, SpanExporter, SpanProcessor } from "../optional-dependencies.ts";

/** Spans that may wait for the collector. Past this, new ones are dropped, so an outage takes no more memory. */
const MAX_QUEUED_SPANS = 8192;

/** Sends ended spans in batches, and logs when the collector becomes unavailable and when it recovers. */
export class SpanBatcher {
  readonly processor: SpanProcessor;
  logger: Connection["log"] | undefined;
  readonly #otel: OpenTelemetry;
  readonly #exporter: SpanExporter;
  readonly #sending = new Set<Promise<unknown>>();
  #isFailing = false;

  constructor(otel: OpenTelemetry, exporter: SpanExporter) {
    this.#otel = otel;
    this.#exporter = exporter;
    const watched = {
      export: (spans: ReadableSpan[], done: (result: { code: number }) => void): void => {
        const sent = this.#send(spans)
          .then(done)
          .finally(() => this.#sending.delete(sent));
        this.#sending.add(sent);
      },
      shutdown: () => exporter.shutdown(),
    };
    this.processor = new otel.sdk.BatchSpanProcessor({ exporter: watched, maxQueueSize: MAX_QUEUED_SPANS });
  }

  async #send(spans: ReadableSpan[]): Promise<{ code: number }> {
    const { api, core } = this.#otel;
    const { SUCCESS, FAILED } = core.ExportResultCode;
    const result = await new Promise<{ code: number; error?: unknown }>((resolve) =>
      this.#exporter.export(spans, resolve),
    ).catch((error) => ({ code: FAILED, error }));
    // A batch is sent in the context of one of its calls, which these lines are not about.
    api.context.with(api.ROOT_CONTEXT, () => this.#logStateChange(result.code !== SUCCESS, result.error));
    return { code: result.code };
  }

  #logStateChange(isFailing: boolean, err: unknown): void {
    if (isFailing === this.#isFailing) return;
    this.#isFailing = isFailing;
    if (isFailing)
      this.logger?.warn({ err }, "The collector does not take spans, and they are being dropped");
    else this.logger?.info("The collector takes spans again");
  }

  /** Not a shutdown: another app in this process may have the same plugin. */
  async flush(): Promise<void> {
    // The processor does not wait for the batch that is already on its way.
    if (await settlesInTime(Promise.allSettled([this.processor.forceFlush(), ...this.#sending]))) return;
    this.logger?.warn("The collector did not take the last spans in time. Check OTEL_EXPORTER_OTLP_ENDPOINT");
  }
}
