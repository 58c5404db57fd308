import {
  type Call,
  type Outcome,
  type PreparedAction,
  type Route,
  type TypedError,
  toJson,
  unwrapIfFulfilled,
} from "../../../../core/index.ts";
import type { WebHost } from "../../host.ts";
import type { Stopping } from "../../stopping.ts";
import { NO_BYTES, readBody, unreadBody } from "../request/body.ts";
import { HttpCaller } from "../request/caller.ts";
import { type InputReader, inputReader } from "../request/input.ts";
import { placedInputReader } from "../request/placed-input.ts";
import { layered } from "../response/headers.ts";
import { adopted, errorResponse } from "../response/responses.ts";
import { startsWithParam } from "../routing/router.ts";
import { type Endpoint, IDLE_SECONDS, patiently, type Visit } from "./endpoint.ts";
import { EventStream } from "./event-stream.ts";

/** Serves one action: bytes in, one call to the pipeline, bytes out. */
export class ActionEndpoint implements Endpoint {
  readonly crossSite: boolean | undefined;
  readonly yieldsToFiles: boolean;
  readonly #host: WebHost;
  readonly #stopping: Stopping;
  readonly #action: PreparedAction;
  readonly #readInput: InputReader;
  readonly #mayOutlastIdle: boolean;

  constructor(host: WebHost, stopping: Stopping, action: PreparedAction, route: Route) {
    this.#host = host;
    this.#stopping = stopping;
    this.#action = action;
    this.#readInput =
      placedInputReader(action, route, host.limits) ?? inputReader(route, action.definition.web, host.limits);
    // Bun's idle timer ticks every four seconds, so it may fire early.
    this.#mayOutlastIdle = action.plans.http.timeout > (IDLE_SECONDS - 10) * 1000;
    this.crossSite = action.definition.web?.crossSite;
    this.yieldsToFiles = startsWithParam(route);
  }

  serve(visit: Visit): Response | Promise<Response> {
    // The bytes come first, so that a slow client holds no transaction.
    const reading = readBody(visit, this.#host.limits, this.#action.definition.web?.maxBody);
    if (!reading) return this.#call(visit, NO_BYTES);
    return reading.then(
      (body) => this.#call(visit, body),
      (thrown) => this.refuse(visit, unreadBody(thrown)),
    );
  }

  refuse(visit: Visit, error: TypedError): Response {
    const call = this.#host.pipeline.open(this.#action, new HttpCaller(this.#host, visit), {});
    this.#host.pipeline.refuse(call, error);
    return errorResponse(error, visit.headers, undefined, call.requestId);
  }

  #call(visit: Visit, body: Uint8Array): Response | Promise<Response> {
    const { pipeline } = this.#host;
    const caller = new HttpCaller(this.#host, visit);
    if (this.#action.definition.web?.rawBody) caller.rawBody = body;
    // They are parsed only after the guards, so a refused caller learns nothing from it.
    const call = pipeline.open(this.#action, caller, () => this.#readInput(visit, body));
    const response = this.#action.isStream
      ? new EventStream(call, caller).start(pipeline, this.#stopping)
      : this.#respond(call, caller);
    return this.#mayOutlastIdle && response instanceof Promise ? patiently(visit, response) : response;
  }

  #respond(call: Call, caller: HttpCaller): Response | Promise<Response> {
    const encode = (result: unknown): Response => {
      const response = this.#encode(result, caller);
      caller.status = response.status;
      return response;
    };
    const outcome = unwrapIfFulfilled(this.#host.pipeline.dispatch(call, encode));
    return outcome instanceof Promise
      ? outcome.then((late) => responseTo(late, call, caller))
      : responseTo(outcome, call, caller);
  }

  #encode(result: unknown, { visit, addedHeaders }: HttpCaller): Response {
    if (result instanceof Response) return adopted(result, visit, this.#stopping, addedHeaders);
    const status = this.#action.definition.web?.status ?? (result === undefined ? 204 : 200);
    const isEmpty = result === undefined || status === 204 || status === 205;
    const usual = isEmpty ? visit.headers.plain : visit.headers.json;
    const headers = addedHeaders ? layered(usual, addedHeaders) : usual;
    return new Response(isEmpty ? null : toJson(result), { status, headers });
  }
}

function responseTo(outcome: Outcome<Response>, call: Call, caller: HttpCaller): Response {
  if (!outcome.error) return outcome.value;
  return errorResponse(outcome.error, caller.visit.headers, caller.addedHeaders, call.requestId);
}
