import {
  type Call,
  type InputSource,
  type Outcome,
  type PreparedAction,
  type RawInput,
  type Route,
  type TypedError,
  toJson,
} from "../../../../core/index.ts";
import type { WebHost } from "../../host.ts";
import type { Shutdown } from "../../shutdown.ts";
import { NO_BYTES, readBody, toBodyReadError } from "../request/body.ts";
import { HttpCaller } from "../request/caller.ts";
import { decodeBody } from "../request/content-encoding.ts";
import { type InputReader, inputReader } from "../request/input.ts";
import { locationAwareInputReader } from "../request/input-locations.ts";
import {
  addVaryToNotModified,
  compressionThreshold,
  largeResultResponse,
} from "../response/compressed-result.ts";
import { mergeHeaders } from "../response/headers.ts";
import { errorResponse, withServerHeaders } from "../response/responses.ts";
import { callErrorResponse, keepHeadersOnFailure } from "../response/streamed-body.ts";
import { startsWithParam } from "../routing/router.ts";
import { type Endpoint, IDLE_TIMEOUT_SECONDS, type RequestContext, withoutIdleTimeout } from "./endpoint.ts";
import { EventStream } from "./event-stream.ts";

/** It must come first: some clients list it after JSON in every request. */
const WANTS_EVENTS = /^\s*text\/event-stream\b/i;

/** Serves one action: bytes in, one call to the pipeline, bytes out. */
export class ActionEndpoint implements Endpoint {
  readonly crossSite: boolean | undefined;
  readonly actionName: string;
  readonly prefersStaticFiles: boolean;
  readonly #host: WebHost;
  readonly #shutdown: Shutdown;
  readonly #action: PreparedAction;
  readonly #readInput: InputReader;
  readonly #mayExceedIdleTimeout: boolean;
  readonly #compressFrom: number;

  constructor(host: WebHost, shutdown: Shutdown, action: PreparedAction, route: Route) {
    this.#host = host;
    this.#shutdown = shutdown;
    this.#action = action;
    this.#readInput =
      locationAwareInputReader(action, route, host.limits) ??
      inputReader(route, action.definition.web, host.limits);
    // Bun's idle timer ticks every four seconds, so it may fire early.
    this.#mayExceedIdleTimeout = action.plans.http.timeout > (IDLE_TIMEOUT_SECONDS - 10) * 1000;
    this.#compressFrom = compressionThreshold(host);
    this.crossSite = action.definition.web?.crossSite;
    this.actionName = action.name;
    this.prefersStaticFiles = startsWithParam(route);
  }

  serve(context: RequestContext): Response | Promise<Response> {
    // The body is read before the call starts, so that a slow client cannot keep a transaction open.
    const reading = readBody(context, this.#host.limits, this.#action.definition.web?.maxBody);
    if (!reading) return this.#call(context, NO_BYTES);
    return reading.then(
      (body) => this.#call(context, body),
      (thrown) => this.refuse(context, toBodyReadError(thrown)),
    );
  }

  refuse(context: RequestContext, error: TypedError): Response {
    const call = this.#host.pipeline.open(this.#action, new HttpCaller(this.#host, context), {});
    this.#host.pipeline.refuse(call, error);
    return errorResponse(error, context.serverHeaders, undefined, call.requestId);
  }

  #call(context: RequestContext, body: Uint8Array): Response | Promise<Response> {
    const caller = new HttpCaller(this.#host, context);
    if (this.#action.definition.web?.rawBody) caller.rawBody = body;
    // The inputs are parsed after the guards, so a refused caller learns nothing from parse errors.
    const response = this.#start(caller, () => this.#input(caller, body));
    return this.#mayExceedIdleTimeout && response instanceof Promise
      ? withoutIdleTimeout(context, response)
      : response;
  }

  #start(caller: HttpCaller, input: InputSource): Response | Promise<Response> {
    const { pipeline, live } = this.#host;
    const action = this.#action;
    if (action.live && action.route?.method === "GET") {
      caller.responseHeaders.set("vary", "Accept");
      if (WANTS_EVENTS.test(caller.headers.get("accept") ?? ""))
        return new EventStream(caller).follow(action, input, live, this.#shutdown);
    }
    const call = pipeline.open(action, caller, input);
    if (action.isStream) return new EventStream(caller).stream(call, pipeline, this.#shutdown);
    const outcome = pipeline.run(call, this.#toResponse);
    return outcome instanceof Promise
      ? outcome.then(responseTo.bind(undefined, call, caller))
      : responseTo(call, caller, outcome);
  }

  #input(caller: HttpCaller, body: Uint8Array): RawInput | Promise<RawInput> {
    const { context } = caller;
    if (body.length === 0 || !caller.headers.has("content-encoding")) return this.#readInput(context, body);
    return decodeBody(body, caller, this.#action, this.#host.limits).then(
      this.#readInput.bind(undefined, context),
    );
  }

  readonly #toResponse = (result: unknown, call: Call): Response | Promise<Response> => {
    const caller = call.caller as HttpCaller; // `#start` opened the call with it.
    return result instanceof Response
      ? this.#ownResponse(result, call, caller)
      : this.#encode(result, call, caller);
  };

  #ownResponse(result: Response, call: Call, caller: HttpCaller): Response | Promise<Response> {
    const response = withServerHeaders(result, caller.context, this.#shutdown, caller.addedHeaders);
    if (Number.isFinite(this.#compressFrom)) addVaryToNotModified(response);
    caller.status = response.status;
    return keepHeadersOnFailure(result, response, caller.context, callErrorResponse(call, caller.context));
  }

  #encode(result: unknown, call: Call, caller: HttpCaller): Response | Promise<Response> {
    const { context, addedHeaders } = caller;
    const status = this.#action.definition.web?.status ?? (result === undefined ? 204 : 200);
    const isEmpty = result === undefined || status === 204 || status === 205;
    const defaults = isEmpty ? context.serverHeaders.plain : context.serverHeaders.json;
    const headers = addedHeaders ? mergeHeaders(defaults, addedHeaders) : defaults;
    const json = isEmpty ? null : toJson(result);
    const isUsual = status === 200 && headers === context.serverHeaders.json;
    const response =
      json !== null && json.length >= this.#compressFrom
        ? largeResultResponse(json, { status, headers }, call)
        : new Response(json, isUsual ? context.serverHeaders.okJson : { status, headers });
    caller.status = status;
    return response;
  }
}

function responseTo(
  call: Call,
  caller: HttpCaller,
  outcome: Outcome<Response | Promise<Response>>,
): Response | Promise<Response> {
  if (!outcome.error) return outcome.value;
  return errorResponse(outcome.error, caller.context.serverHeaders, caller.addedHeaders, call.requestId);
}
