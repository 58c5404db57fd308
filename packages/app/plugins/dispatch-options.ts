import type { ConnectionType, SessionData } from "../../core/index.ts";

export interface DispatchOptions<Value = unknown> {
  /** Decides which actions are offered, and whether the config's middleware runs. */
  type: ConnectionType;
  /** Credentials, for the plugins' `identify`. */
  headers?: Headers;
  /** Session data for a caller that the transport has identified itself. */
  as?: SessionData | undefined;
  /** Params that arrived as text, read as a query's are. They win over the JSON ones. */
  text?: Iterable<readonly [key: string, value: string]>;
  /** What the action sees as `connection.request`. */
  request?: Request;
  ip?: string | undefined;
  signal?: AbortSignal;
  /** Takes each chunk of a stream. */
  onChunk?(chunk: unknown): void | Promise<void>;
  /** Gives the result and each chunk as JSON carries it, with secret inputs and outputs masked. */
  redact?: boolean;
  /** Puts the result in the transport's form. A throw fails the call, and is logged as any other. */
  encode?(result: unknown): Value;
}
