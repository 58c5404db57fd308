import { type Call, type PreparedAction, type Route, type TypedError, toJson } from "../../core/index.ts";
import type { WebHost } from "../host.ts";
import type { Stopping } from "../stopping.ts";
import { hasBody, NO_BYTES, readBody, unreadBody } from "./body.ts";
import { HttpCaller } from "./caller.ts";
import { type Endpoint, IDLE_SECONDS, patiently, type Visit } from "./endpoint.ts";
import { EventStream } from "./event-stream.ts";
import { layered } from "./headers.ts";
import { type InputReader, inputReader } from "./input.ts";
import { adopted, errorResponse } from "./responses.ts";
import { startsWithParam } from "./router.ts";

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
    this.#readInput = inputReader(route, action.definition.web, host.limits);
    // Bun's idle timer ticks every four seconds, so it may fire early.
    this.#mayOutlastIdle = action.plans.http.timeout > (IDLE_SECONDS - 10) * 1000;
    this.crossSite = action.definition.web?.crossSite;
    this.yieldsToFiles = startsWithParam(route);
  }

  serve(visit: Visit): Promise<Response> {
    const caller = new HttpCaller(this.#host, visit);
    if (!hasBody(visit.request)) return this.#call(caller, NO_BYTES);
    // The bytes come first, so that a slow client holds no transaction.
    return readBody(visit.request, this.#host.limits, this.#action.definition.web?.maxBody).then(
      (body) => this.#call(caller, body),
      (thrown) => this.refuse(visit, unreadBody(thrown)),
    );
  }

  refuse(visit: Visit, error: TypedError): Response {
    const call = this.#host.pipeline.open(this.#action, new HttpCaller(this.#host, visit), {});
    this.#host.pipeline.refuse(call, error);
    return errorResponse(error, visit.headers, undefined, call.requestId);
  }

  #call(caller: HttpCaller, body: Uint8Array): Promise<Response> {
    const { pipeline } = this.#host;
    if (this.#action.definition.web?.rawBody) caller.rawBody = body;
    // They are parsed only after the guards, so a refused caller learns nothing from it.
    const call = pipeline.open(this.#action, caller, () => this.#readInput(caller.visit, body));
    const response = this.#action.isStream
      ? new EventStream(call, caller).start(pipeline, this.#stopping)
      : this.#respond(call, caller);
    return this.#mayOutlastIdle ? patiently(caller.visit, response) : response;
  }

  async #respond(call: Call, caller: HttpCaller): Promise<Response> {
    const outcome = await this.#host.pipeline.dispatch(call, (result) => this.#encode(result, caller));
    if (!outcome.error) return outcome.value;
    return errorResponse(outcome.error, caller.visit.headers, caller.addedHeaders, call.requestId);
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
