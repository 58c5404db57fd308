import {
  type Call,
  callerDisconnected,
  errorBody,
  type InputSource,
  type LiveActions,
  type Pipeline,
  type PreparedAction,
  type TypedError,
  toJson,
} from "../../../../core/index.ts";
import type { Abortable, Shutdown } from "../../shutdown.ts";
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

/** A response of server-sent events. Until it opens, a failure is an ordinary HTTP error. */
export class EventStream {
  readonly #caller: HttpCaller;
  readonly #response = Promise.withResolvers<Response>();
  #source: Abortable | undefined;
  #isOpen = false;
  /** Set while someone is reading. */
  #body: ReadableStreamDefaultController<Uint8Array> | undefined;
  #wake: (() => void) | undefined;
  #timer: Timer | undefined;

  constructor(caller: HttpCaller) {
    this.#caller = caller;
  }

  /** Sends the chunks of a streaming call. */
  stream(call: Call, pipeline: Pipeline, shutdown: Shutdown): Promise<Response> {
    const fields = call.target.definition.web?.events;
    call.onChunk = (chunk) => {
      this.#write(chunkEvent(chunk, fields));
      return this.#waitForRoom();
    };
    this.#attach(call, shutdown.streams);
    this.#openWhenSilent(call, false);
    pipeline
      .dispatch(call, () => undefined)
      .then(({ error }) => {
        shutdown.streams.delete(call);
        call.onChunk = undefined;
        this.#finish(error, call.requestId);
      })
      .catch(this.#response.reject);
    return this.#response.promise;
  }

  /** Sends each result of a live action. */
  follow(
    action: PreparedAction,
    input: InputSource,
    live: LiveActions,
    shutdown: Shutdown,
  ): Promise<Response> {
    const subscription = live.subscribe(action, input, {
      caller: () => this.#caller,
      send: (json) => this.#write(`data: ${json}\n\n`),
      waitForRoom: () => this.#waitForRoom(),
      ended: (error, requestId) => {
        shutdown.subscriptions.delete(subscription);
        this.#finish(error, requestId);
      },
    });
    this.#attach(subscription, shutdown.subscriptions);
    return this.#response.promise;
  }

  #attach(source: Abortable, endedAtShutdown: Set<Abortable>): void {
    const { signal } = this.#caller;
    this.#source = source;
    endedAtShutdown.add(source);
    if (signal.aborted) this.#disconnect();
    else signal.addEventListener("abort", () => this.#disconnect(), { once: true });
  }

  #openWhenSilent(call: Call, wasRunning: boolean): void {
    this.#timer = setTimeout(() => {
      if (wasRunning) this.#write(":\n\n");
      else this.#openWhenSilent(call, call.stage === "run");
    }, OPEN_AFTER_SILENCE_MS / 2);
  }

  #waitForRoom(): Promise<void> | undefined {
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
    this.#source?.abort(callerDisconnected());
  }

  #finish(error: TypedError | undefined, requestId: string | undefined): void {
    if (!error) this.#write("event: done\ndata: {}\n\n");
    else if (this.#isOpen)
      this.#write(`event: error\ndata: ${toJson({ error: errorBody(error, requestId) })}\n\n`);
    else {
      const { context, addedHeaders } = this.#caller;
      this.#response.resolve(errorResponse(error, context.serverHeaders, addedHeaders, requestId));
    }
    clearTimeout(this.#timer);
    this.#body?.close();
    this.#body = undefined;
    this.#wake?.(); // A generator that waits for the reader must still get to its `finally`.
  }
}
