import type { ConnectionType, SessionData } from "../../core/index.ts";

export interface DispatchOptions<Value = unknown> {
  /** The transport's name, such as `"grpc"`, for `connection.type`, logs and metrics. A built-in name has its rules. */
  type: ConnectionType | (string & {});
  /**
   * Whether the callers come from the network. Default: `true`. With `false`, the transport is trusted like the
   * command line: it can call every action, and neither the config's middleware nor the network time-out applies.
   * It cannot change the rules of a built-in `type`.
   */
  network?: boolean | undefined;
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
  /** Returns the result and each chunk in JSON form, with secret inputs and outputs masked. */
  redact?: boolean;
  /** Puts the result in the transport's form. A throw fails the call, and is logged as any other. */
  encode?(result: unknown): Value;
}
