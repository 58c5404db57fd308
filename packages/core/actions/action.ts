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

/**
 * How an action is served over HTTP.
 *
 * The client, `testApp` and the OpenAPI document follow `headers`, `body`, `query` and `separators`. Other transports
 * see ordinary inputs.
 */
export interface WebOptions {
  /**
   * A path such as `/users/:user` or `/files/*path`. Each parameter is an input.
   *
   * A segment is decoded, so `a%2Fb` gives the parameter `a/b`. Invalid percent-encoding gets 400. Another method gets
   * 405 and `OPTIONS` gets 204, both with `Allow`.
   */
  route: string;
  /** One of `HTTP_METHOD`. */
  method: string;
  /** The status of a success: 200 unless set, or 204 when `run` returns nothing. */
  status?: number;
  /** The path before the route. Default: `/api`. Use `""` for none. */
  prefix?: string;
  /** Maps an input to the request header that it is read from. */
  headers?: Record<string, string>;
  /**
   * The input that is the whole body: a list, text, a file or an object. The others are then not read from it.
   *
   * A `z.file()` takes the bytes as sent, with any `Content-Type`, which becomes its `type`. A list takes JSON or a
   * form, and so does an object, whose fields may share names with path parameters. A scalar is read as JSON if the
   * `Content-Type` is JSON, and otherwise as text. An empty body leaves the input absent.
   */
  body?: string;
  /** The inputs that are read only from the query, whatever the method. */
  query?: readonly string[];
  /**
   * Maps an input that is a list to the separator of its items in a path, query, header or form, such as `","`.
   *
   * No item can contain the separator. Empty text is an empty list.
   */
  separators?: Record<string, string>;
  /** The largest body in bytes, in place of `limits.body` and `limits.multipart`. */
  maxBody?: number;
  /** Keeps the body's bytes in `connection.rawBody`, and accepts any content type. */
  rawBody?: boolean;
  /**
   * For a stream: the fields of a chunk that give its server-sent event a name and an id.
   *
   * Either may be left out. The fields stay in the data, and a chunk without the field has no name. A line break in
   * either value, or the name `done` or `error`, fails the stream as `INTERNAL`.
   */
  events?: { name?: string; id?: string };
  /** Lets pages on any site call this route. */
  crossSite?: boolean;
}

export interface TaskOptions<Time = DurationField> {
  /** The queue that its jobs wait in: `default` unless set. */
  queue?: string;
  /** Runs it at this interval, such as `"1h"`. A number is milliseconds. */
  frequency?: Time;
  /**
   * Runs it on a cron schedule.
   *
   * When the clocks change, a pattern with `*` for the hour follows elapsed time, as `frequency` does.
   */
  cron?: string;
  /** The IANA time zone of `cron`: UTC unless set. */
  timezone?: string;
  /** The total number of attempts for a job. */
  attempts?: number;
  /**
   * The wait before the first retry, such as `"5s"`. It doubles with each one.
   *
   * It stops doubling at `jobs.maxBackoff`, and up to a quarter is added at random. The wait is never shorter than the
   * error's `retryAfter`.
   */
  backoff?: Time;
}

export interface McpOptions {
  /**
   * Offers the action as a tool.
   *
   * Its hints follow `web.method`: GET is read-only, PUT, PATCH and DELETE are destructive, and PUT and DELETE are
   * idempotent. Other tools keep the protocol's defaults, under which they may be destructive. `outputs` becomes the
   * output schema, and a secret's default and examples are left out. The result is `structuredContent`, with a copy as
   * text. Calling an unknown tool is the protocol error -32602.
   *
   * In a stream, each chunk is a progress message. Its own `progress`, `total` and `message` fields are used if it has
   * them. A chunk whose `progress` has not risen is not reported.
   */
  tool?: boolean;
  /**
   * Offers the action as a resource.
   *
   * In `uri`, `{name}` matches one segment, a last `{+name}` matches several (also `..`), and a closing `{?a,b}`
   * matches optional query parameters in any order. Each is an input, decoded and read as text. If two URIs match, the
   * one with more fixed text wins.
   *
   * A failure is a protocol error with the error envelope as `data`: -32602 for `VALIDATION`, `BAD_REQUEST` and
   * `NOT_FOUND`, and otherwise -32603. For a resource that is not found, `data` is `{ uri }`.
   */
  resource?: { uri: string; mimeType?: string };
  /**
   * Offers the action as a prompt.
   *
   * Its arguments are read as text. A failure is a protocol error, as for a resource.
   */
  prompt?: boolean;
  /**
   * An MCP Apps page for the tool.
   *
   * It is served as the resource `ui://nuncio/<tool>`, and guards do not protect it. A host that supports MCP Apps
   * shows it in a sandboxed frame with no outside origins. Other hosts show only the result. Its script gets the result
   * through the extension's messages, as with `@modelcontextprotocol/ext-apps`.
   */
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

/**
 * How an action shows in the OpenAPI document.
 *
 * The listed failures are the action's `errors`, those of its middleware, 422 if it has inputs, and 404 if one is a
 * `zIdOrModel`. `4XX` and `5XX` cover the rest. The docs' sidebar shows the action's name, or `summary` if it is set.
 */
export interface OpenApiOptions {
  /** The action's name unless set. */
  operationId?: string;
  /** The first line of the description unless set. */
  summary?: string;
  /** The first word of the route unless set. */
  tags?: readonly string[];
  deprecated?: boolean;
  /**
   * `schema` and `required` replace what the inputs imply, as for a body that may repeat a path parameter.
   *
   * `types`, `schema` and `required` change only the document, not what the action accepts.
   */
  request?: BodyDocs & { schema?: Schema; required?: boolean };
  /** By status. A string is a description. An error, which the action must list, takes only that. */
  responses?: Record<number, string | BodyDocs>;
  /** Leaves it out of the document. It is still served. */
  hidden?: boolean;
}

/**
 * What a middleware adds to the OpenAPI document of each action that it runs for.
 *
 * A key or token with a scope that `security` or `scopes` names counts as signed in on the action. The guard must
 * still check the scopes.
 */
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
 * It is an object or an instance of a class. `guard` and `before` may be async.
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
  /** Documents what the hooks check. A key or token with scopes counts only if one of them is named here. */
  openapi?: MiddlewareDocs;
  /** Throw, or return `false`, to refuse the caller. Runs before the inputs are read. */
  guard?: Check<[connection: Connection]>;
  /**
   * Wraps all that follows. Return what `next()` returns.
   *
   * For a streaming action, `next()` settles when the stream ends.
   */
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
 *
 * Export it from a file under `actions/`. It is on the network only if it sets `web`, `websocket` or `mcp`.
 *
 * A class may have other fields and methods. If Nuncio mistakes one for a misspelt field or a misplaced check, start
 * its name with `_` or `#`.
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
  /** Shown in help, OpenAPI and MCP. */
  description?: string;
  /**
   * A Zod object. `run` gets what it parses.
   *
   * In a path, query, form or flag, text is converted to the schema's type. A string is taken as it is. `z.preprocess`,
   * `z.any` and `z.stringbool` get the text unconverted. Under `.catch()`, text that cannot be converted gets the
   * fallback.
   */
  inputs?: Schema<object>;
  /**
   * Parses the result, or each chunk, so that undeclared fields are never sent.
   *
   * With `defaults: "0.2"`, a codec at any depth is encoded, also beside transforms and defaults.
   */
  outputs?: Schema;
  /** The error types that it throws, for API documents and clients. */
  errors?: readonly ErrorType[];
  /** Runs in order, on every transport. */
  middleware?: readonly ActionMiddleware<never>[];
  /** Serves it over HTTP. */
  web?: WebOptions;
  /** Whether a socket may call it. By default, when `web` is set and has no `rawBody`. */
  websocket?: boolean;
  /**
   * Lets callers follow its result, which is sent again when a table that it read changes: `true`, or
   * `{ shared: true }` if the result is the same for every caller.
   *
   * It is checked at load.
   *
   * On a socket, a subscription counts towards `limits.subscriptionsPerSocket`. Over HTTP, `text/event-stream` must be
   * first in `Accept`. A failure of the first run is then an ordinary HTTP error, and a later one is an `error` event.
   * Re-runs are logged only if they fail.
   *
   * In a shared action, an `around` gets the result frozen and may return another. For all network subscribers, `run`
   * sees `connection.type` as `"websocket"`. If the only middleware is `signedIn`, it runs again only when the session
   * changes.
   */
  live?: unknown;
  /** Its job options and schedule. */
  task?: TaskOptions;
  /** Offers it to agents over MCP. */
  mcp?: McpOptions;
  /** How it appears in OpenAPI. */
  openapi?: OpenApiOptions;
  /**
   * How long until the call ends as `TIMEOUT`, on every transport: milliseconds, or text such as `"15m"`.
   *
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
