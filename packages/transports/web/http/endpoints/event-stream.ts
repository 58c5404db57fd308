import {
  type Call,
  callerDisconnected,
  errorBody,
  type Pipeline,
  type TypedError,
  toJson,
} from "../../../../core/index.ts";
import type { Shutdown } from "../../shutdown.ts";
import type { HttpCaller } from "../request/caller.ts";
import { mergeHeaders } from "../response/headers.ts";
import { errorResponse } from "../response/responses.ts";
import { chunkEvent } from "../response/server-sent-event.ts";

/** How long `run` may stay silent before the client is told that the stream has begun. */
const OPEN_AFTER_SILENCE_MS = 1000;
/** Proxies close a response that sends nothing for too long. */
const HEARTBEAT_MS = 10_000;
const MAX_BUFFERED_BYTES = 64 * 1024;

const STREAM_HEADERS = new Headers({
  "content-type": "text/event-stream; charset=utf-8",
  "cache-control": "no-store, no-transform",
  "x-accel-buffering": "no",
});

/** Sends one streaming call as server-sent events. Until it opens, a failure is an ordinary HTTP error. */
export class EventStream {
  readonly #call: Call;
  readonly #caller: HttpCaller;
  readonly #response = Promise.withResolvers<Response>();
  #isOpen = false;
  /** Set while someone is reading. */
  #body: ReadableStreamDefaultController<Uint8Array> | undefined;
  #wake: (() => void) | undefined;
  #timer: Timer | undefined;

  constructor(call: Call, caller: HttpCaller) {
    this.#call = call;
    this.#caller = caller;
  }

  start(pipeline: Pipeline, shutdown: Shutdown): Promise<Response> {
    const call = this.#call;
    const { signal } = this.#caller;
    if (signal.aborted) this.#disconnect();
    else signal.addEventListener("abort", () => this.#disconnect(), { once: true });
    const fields = call.target.definition.web?.events;
    call.onChunk = (chunk) => this.#send(chunkEvent(chunk, fields));
    this.#openWhenSilent(false);
    shutdown.streams.add(call);
    pipeline
      .dispatch(call, () => undefined)
      .then(({ error }) => {
        shutdown.streams.delete(call);
        this.#finish(error);
      })
      .catch(this.#response.reject);
    return this.#response.promise;
  }

  #openWhenSilent(wasRunning: boolean): void {
    this.#timer = setTimeout(() => {
      if (wasRunning) this.#write(":\n\n");
      else this.#openWhenSilent(this.#call.stage === "run");
    }, OPEN_AFTER_SILENCE_MS / 2);
  }

  #send(event: string): Promise<void> | undefined {
    this.#write(event);
    if (!this.#isFull) return undefined;
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }

  get #isFull(): boolean {
    return (this.#body?.desiredSize ?? 1) <= 0;
  }

  #write(event: string): void {
    if (!this.#isOpen) this.#open();
    this.#body?.enqueue(Buffer.from(event));
  }

  #open(): void {
    const { context, addedHeaders, request } = this.#caller;
    const headers = mergeHeaders(context.serverHeaders.plain, STREAM_HEADERS, addedHeaders);
    this.#isOpen = true;
    this.#caller.status = 200;
    clearTimeout(this.#timer);
    if (request.method === "HEAD") {
      this.#response.resolve(new Response(null, { headers }));
      this.#disconnect();
      return;
    }
    const body = new ReadableStream<Uint8Array>(
      {
        start: (controller) => {
          this.#body = controller;
        },
        pull: () => this.#wake?.(),
        cancel: () => this.#disconnect(),
      },
      new ByteLengthQueuingStrategy({ highWaterMark: MAX_BUFFERED_BYTES }),
    );
    this.#timer = setInterval(() => this.#isFull || this.#write(":\n\n"), HEARTBEAT_MS);
    this.#response.resolve(new Response(body, { headers }));
  }

  #disconnect(): void {
    this.#body = undefined;
    this.#call.abort(callerDisconnected());
  }

  #finish(error: TypedError | undefined): void {
    const { requestId } = this.#call;
    if (!error) this.#write("event: done\ndata: {}\n\n");
    else if (this.#isOpen)
      this.#write(`event: error\ndata: ${toJson({ error: errorBody(error, requestId) })}\n\n`);
    else {
      const { context, addedHeaders } = this.#caller;
      this.#response.resolve(errorResponse(error, context.serverHeaders, addedHeaders, requestId));
    }
    clearTimeout(this.#timer);
    this.#call.onChunk = undefined;
    this.#body?.close();
    this.#body = undefined;
    this.#wake?.(); // A generator that waits for the reader must still get to its `finally`.
  }
}
