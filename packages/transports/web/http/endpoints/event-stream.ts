import {
  type Call,
  callerDisconnected,
  errorBody,
  type Pipeline,
  type TypedError,
  toJson,
} from "../../../../core/index.ts";
import type { Stopping } from "../../stopping.ts";
import type { HttpCaller } from "../request/caller.ts";
import { layered } from "../response/headers.ts";
import { errorResponse } from "../response/responses.ts";

/** How long `run` may stay silent before the client is told that the stream has begun. */
const SILENCE = 1000;
/** Proxies cut a response that stays quiet. */
const HEARTBEAT = 10_000;
const BUFFERED_BYTES = 64 * 1024;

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

  start(pipeline: Pipeline, stopping: Stopping): Promise<Response> {
    const call = this.#call;
    const { signal } = this.#caller;
    if (signal.aborted) this.#leave();
    else signal.addEventListener("abort", () => this.#leave(), { once: true });
    call.onChunk = (chunk) => this.#send(`data: ${toJson(chunk)}\n\n`);
    this.#awaitRun(false);
    stopping.streams.add(call);
    pipeline
      .dispatch(call, () => undefined)
      .then(({ error }) => {
        stopping.streams.delete(call);
        this.#finish(error);
      })
      .catch(this.#response.reject);
    return this.#response.promise;
  }

  #awaitRun(wasRunning: boolean): void {
    this.#timer = setTimeout(() => {
      if (wasRunning) this.#write(":\n\n");
      else this.#awaitRun(this.#call.stage === "run");
    }, SILENCE / 2);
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
    const { visit, addedHeaders, request } = this.#caller;
    const headers = layered(visit.headers.plain, STREAM_HEADERS, addedHeaders);
    this.#isOpen = true;
    this.#caller.status = 200;
    clearTimeout(this.#timer);
    if (request.method === "HEAD") {
      this.#response.resolve(new Response(null, { headers }));
      this.#leave();
      return;
    }
    const body = new ReadableStream<Uint8Array>(
      {
        start: (controller) => {
          this.#body = controller;
        },
        pull: () => this.#wake?.(),
        cancel: () => this.#leave(),
      },
      new ByteLengthQueuingStrategy({ highWaterMark: BUFFERED_BYTES }),
    );
    this.#timer = setInterval(() => this.#isFull || this.#write(":\n\n"), HEARTBEAT);
    this.#response.resolve(new Response(body, { headers }));
  }

  #leave(): void {
    this.#body = undefined;
    this.#call.abort(callerDisconnected());
  }

  #finish(error: TypedError | undefined): void {
    const { requestId } = this.#call;
    if (!error) this.#write("event: done\ndata: {}\n\n");
    else if (this.#isOpen)
      this.#write(`event: error\ndata: ${toJson({ error: errorBody(error, requestId) })}\n\n`);
    else {
      const { visit, addedHeaders } = this.#caller;
      this.#response.resolve(errorResponse(error, visit.headers, addedHeaders, requestId));
    }
    clearTimeout(this.#timer);
    this.#call.onChunk = undefined;
    this.#body?.close();
    this.#body = undefined;
    this.#wake?.(); // A generator that waits for the reader must still get to its `finally`.
  }
}
