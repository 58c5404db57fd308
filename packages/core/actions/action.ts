import type { ErrorType } from "../errors/errors.ts";
import type { DurationField } from "../time/duration.ts";
import type { Connection } from "./connection.ts";

/** The methods that a route can use. `HEAD` and `OPTIONS` are answered for you. */
export const HTTP_METHOD = {
  GET: "GET",
  POST: "POST",
  PUT: "PUT",
  PATCH: "PATCH",
  DELETE: "DELETE",
} as const;

export type HTTP_METHOD = (typeof HTTP_METHOD)[keyof typeof HTTP_METHOD];

export interface WebOptions {
  /** A path such as `/users/:user` or `/files/*path`. Each parameter is an input. */
  route: string;
  /** One of `HTTP_METHOD`. */
  method: string;
  /** The status of a success: 200 unless set, or 204 when `run` returns nothing. */
  status?: number;
  /** The path before the route. Default: `/api`. Use `""` for none. */
  prefix?: string;
  /** Maps an input to the request header that it is read from. */
  headers?: Record<string, string>;
  /** The input that is the whole body: a list, text, a file or an object. The others are then not read from it. */
  body?: string;
  /** The inputs that are read only from the query, whatever the method. */
  query?: readonly string[];
  /** Maps an input that is a list to the separator of its items in a path, query, header or form, such as `","`. */
  separators?: Record<string, string>;
  /** The largest body in bytes, in place of `limits.body` and `limits.multipart`. */
  maxBody?: number;
  /** Keeps the body's bytes in `connection.rawBody`, and accepts any content type. */
  rawBody?: boolean;
  /** For a stream: the fields of a chunk that give its server-sent event a name and an id. */
  events?: { name?: string; id?: string };
  /** Lets pages on any site call this route. */
  crossSite?: boolean;
}

export interface TaskOptions<Time = DurationField> {
  /** The queue that its jobs wait in: `default` unless set. */
  queue?: string;
  /** Runs it at this interval, such as `"1h"`. A number is milliseconds. */
  frequency?: Time;
  /** Runs it on a cron schedule. */
  cron?: string;
  /** The IANA time zone of `cron`: UTC unless set. */
  timezone?: string;
  /** The total number of attempts for a job. */
  attempts?: number;
  /** The wait before the first retry, such as `"5s"`. It doubles with each one. */
  backoff?: Time;
}

export interface McpOptions {
  tool?: boolean;
  resource?: { uri: string; mimeType?: string };
  prompt?: boolean;
  ui?: { html: string };
}

/** What the OpenAPI document says of a request's body, or of a response. */
export interface BodyDocs {
  description?: string;
  /** Its media types, in place of the one that the schema implies. */
  types?: readonly string[];
  /** They are left out where the schema holds a secret. */
  examples?: readonly unknown[];
}

/** How an action shows in the OpenAPI document. */
export interface OpenApiOptions {
  /** The action's name unless set. */
  operationId?: string;
  /** The first line of the description unless set. */
  summary?: string;
  /** The first word of the route unless set. */
  tags?: readonly string[];
  deprecated?: boolean;
  /** `schema` and `required` replace what the inputs imply, as for a body that may repeat a path parameter. */
  request?: BodyDocs & { schema?: Schema; required?: boolean };
  /** By status. A string is a description. An error, which the action must list, takes only that. */
  responses?: Record<number, string | BodyDocs>;
  /** Leaves it out of the document. It is still served. */
  hidden?: boolean;
}

/** What a middleware adds to the OpenAPI document of each action that it runs for. */
export interface MiddlewareDocs {
  /** It needs a session, by the cookie or by any plugin's security scheme. */
  signedIn?: boolean;
  /** It needs one of these. Each maps the names of security schemes to their scopes. */
  security?: readonly Record<string, readonly string[]>[];
  /** It needs a session with all of these scopes, by whichever scheme. */
  scopes?: readonly string[];
  /** The error types that it throws. */
  errors?: readonly ErrorType[];
  /** The optional request headers that it reads, each with its description. */
  headers?: Record<string, string>;
}

/**
 * A check that throws or returns `false` to refuse. It may not return `true` on one path and nothing on another, as
 * `session?.data.isAdmin` does, since returning nothing allows the call. Each form is a method's type, so that middleware
 * with typed params still fits in a list of `ActionMiddleware`.
 */
type Check<Args extends unknown[]> =
  // biome-ignore lint/suspicious/noConfusingVoidType: a function with no `return` returns void
  | { check(...args: Args): void | false | Promise<void | false> }["check"]
  | { check(...args: Args): boolean | Promise<boolean> }["check"]
  // No function fits this form. It types the result of a call, so that one check can return what another returns.
  // biome-ignore lint/suspicious/noExplicitAny: only `any` fits both forms above
  | { (...args: Args): any; readonly neverSet: never };

/**
 * Code that runs before or around an action, on every transport.
 *
 * @example
 * ```ts
 * import type { ActionMiddleware } from "nuncio";
 *
 * export const timed: ActionMiddleware = {
 *   async around(connection, next) {
 *     const start = performance.now();
 *     const result = await next();
 *     connection.log.debug({ ms: performance.now() - start }, "Finished");
 *     return result;
 *   },
 * };
 * ```
 */
export interface ActionMiddleware<Params = unknown> {
  /** The hooks do the checking. A key or token with scopes is signed in only where one of them is named here. */
  openapi?: MiddlewareDocs;
  /** Throw, or return `false`, to refuse the caller. Runs before the inputs are read. */
  guard?: Check<[connection: Connection]>;
  /** Wraps all that follows. Return what `next()` returns. */
  around?(connection: Connection, next: () => Promise<unknown>): Promise<unknown>;
  /** A check that needs the validated inputs. It refuses as `guard` does. */
  before?: Check<[params: Params, connection: Connection]>;
}

/**
 * A Zod schema, by the one field that holds its types. Comparing each action's schema with all of `z.ZodType`
 * would take most of the time that tsc spends on an app.
 */
interface Schema<Output = unknown> {
  _zod: { output: Output };
}

/**
 * One thing that the app can do, over HTTP, a socket, the command line or as a job.
 * Export it from a file under `actions/`. It is on the network only if it sets `web`, `websocket` or `mcp`.
 *
 * @example
 * ```ts
 * import { type Action, type ActionParams } from "nuncio";
 * import { z } from "zod";
 *
 * export class Greet implements Action {
 *   name = "greet";
 *   web = { route: "/greet/:name", method: "GET" };
 *   inputs = z.object({ name: z.string().min(1) });
 *
 *   run({ name }: ActionParams<Greet>) {
 *     return { greeting: `Hello ${name}` };
 *   }
 * }
 * ```
 */
export interface Action {
  /** Unique: a letter or digit, then letters, digits, `:`, `-` and `_`. */
  name: string;
  description?: string;
  /** A Zod object. `run` gets what it parses. */
  inputs?: Schema<object>;
  /** Parses the result, or each chunk, so that undeclared fields are never sent. */
  outputs?: Schema;
  /** The error types that it throws, for API documents and clients. */
  errors?: readonly ErrorType[];
  middleware?: readonly ActionMiddleware<never>[];
  /** Serves it over HTTP. */
  web?: WebOptions;
  /** Whether a socket may call it. By default, when `web` is set and has no `rawBody`. */
  websocket?: boolean;
  /**
   * Lets callers follow its result, which is sent again when a table that it read changes: `true`, or
   * `{ shared: true }` if the result is the same for every caller. It is checked at load.
   */
  live?: unknown;
  task?: TaskOptions;
  mcp?: McpOptions;
  openapi?: OpenApiOptions;
  /**
   * How long until the call ends as `TIMEOUT`, on every transport: milliseconds, or text such as `"15m"`.
   * Default: 60 seconds for a network caller, 15 minutes for a job, and none for any other call or for a stream.
   */
  timeout?: DurationField;
  /** Returns the result, or streams it as `async *run`. */
  run(params: never, connection: Connection): unknown;
}

/** What `run` receives: the output type of the action's `inputs`. */
export type ActionParams<A> = A extends { inputs: Schema<infer Params> } ? Params : Record<string, never>;

/** What a caller receives, or each chunk of a stream: the output type of `outputs`, or else of `run`. */
export type ActionResponse<A> = A extends { outputs: Schema<infer Output> }
  ? Output
  : A extends { run(...args: never[]): infer Result }
    ? Result extends AsyncIterable<infer Chunk>
      ? Chunk
      : Awaited<Result>
    : never;
