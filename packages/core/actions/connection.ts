import type { Logger } from "../logger.ts";

/** What a session holds. Type it with `declare module "nuncio" { interface SessionData { … } }`. */
// biome-ignore lint/suspicious/noEmptyInterface: apps add its fields
export interface SessionData {}

/**
 * What middleware passes to `run`. Type it with `declare module "nuncio" { interface Locals { … } }`.
 *
 * `nuncio types` reports a key that an action reads and none of its middleware sets. It skips a key that may be
 * `undefined` or that only a package sets, and an action that passes the whole of `locals` to other code.
 */
// biome-ignore lint/suspicious/noEmptyInterface: apps add its fields
export interface Locals {}

/** A caller who is signed in, by a cookie, a token, a key or `as`. */
export interface Session {
  /**
   * Names the session, and keys its rate limits and idempotency keys. It cannot be used to sign in.
   *
   * It starts with `as:` when the app's own code, or whoever runs its command, supplied the data.
   */
  readonly id: string;
  readonly data: SessionData;
  /** When the caller signed in. Undefined for a token, a key, `as`, and a session that Nuncio 0.1 stored. */
  readonly createdAt?: Date;
  /** When its streams and subscriptions are checked again. */
  readonly expiresAt?: Date;
  /** What the token or key behind it was granted. Undefined for a cookie, and for `as`. */
  readonly scopes?: readonly string[];
}

export type BuiltInTransport = "http" | "websocket" | "cli" | "task" | "mcp" | "local";

/**
 * The names of plugins' transports. Each key is added to the type of `connection.type`.
 *
 * It starts empty, so that a `switch` over that type stays exhaustive until the app takes on such a plugin.
 *
 * @example
 * ```ts
 * import type { Connection } from "nuncio";
 *
 * declare module "nuncio" {
 *   interface PluginTransports {
 *     grpc: true;
 *   }
 * }
 *
 * export const isGrpc = (connection: Connection) => connection.type === "grpc";
 * ```
 */
// biome-ignore lint/suspicious/noEmptyInterface: plugins add its keys
export interface PluginTransports {}

export type ConnectionType = BuiltInTransport | keyof PluginTransports;

export interface RunningJob {
  readonly id: string;
  /** Counts from 1. */
  readonly attempt: number;
  /** Records the job's progress, for `api.jobs.get` and `nuncio jobs show`. */
  progress(value: number | object): Promise<void>;
}

/** The caller of one call. */
export interface Connection {
  /**
   * The transport that the call came by.
   *
   * A plugin's transport has its own name: see `PluginTransports`.
   *
   * The built-in names are `http`, `websocket`, `cli`, `task`, `mcp` and `local`.
   */
  readonly type: ConnectionType;
  /** The name of the action being called. */
  readonly action: string;
  /**
   * In every log line and error of this call.
   *
   * It may be a trusted proxy's, so do not rely on it to be unique.
   */
  readonly requestId: string;
  /** The address of a network caller. */
  readonly ip: string | undefined;
  /**
   * Aborts on a timeout, a cancellation or a disconnect.
   *
   * Its `reason` is the error that the call ends with.
   */
  readonly signal: AbortSignal;
  /** A logger that adds the action, request id, tenant and job id. */
  readonly log: Logger;
  readonly locals: Locals;
  /** Undefined when the caller is anonymous, or has a key or token whose scopes this action does not ask for. */
  readonly session: Session | undefined;
  /**
   * The session, or an `UNAUTHENTICATED` error.
   *
   * For a key or token with other scopes, `FORBIDDEN`.
   */
  requireSession(): Session;
  /**
   * Starts a session, always with a new id.
   *
   * It ends the caller's old session, also that of a cookie sent beside a token or an API key. Until it is called, an
   * anonymous caller gets no cookie and nothing is stored. A cookie value that Nuncio did not issue is never adopted. A
   * session from `as` or `--as` lasts for that call and is not stored.
   */
  signIn(data: SessionData): Promise<void>;
  /**
   * Merges these fields into the session's data.
   *
   * The merge is atomic. A field set to `undefined` is removed. It does not change a token or an API key.
   */
  updateSession(data: Partial<SessionData>): Promise<void>;
  /**
   * Ends the session on every node.
   *
   * It does not revoke a token or an API key. If a cookie is sent beside one, it ends the cookie's session.
   */
  signOut(): Promise<void>;
  /** Over HTTP. Its body has already been read. */
  readonly request: Request | undefined;
  /** Over HTTP, when the action sets `web.rawBody`. */
  readonly rawBody: Uint8Array | undefined;
  /**
   * Over HTTP: added to the response, also to an error.
   *
   * An error leaves out the `Content-Type`, `Content-Encoding`, `Content-Disposition`, `Cache-Control`, `ETag` and
   * `Last-Modified` that were set here. It has `X-Request-Id` and `Cache-Control: no-store`.
   */
  readonly responseHeaders: Headers | undefined;
  /** In a job. */
  readonly job: RunningJob | undefined;
}
