import type { ConnectionType, SessionData } from "../../core/index.ts";

export interface DispatchOptions<Value = unknown> {
  /**
   * The transport's name, such as `"grpc"`, for `connection.type`, logs and metrics. A built-in name has its rules.
   *
   * Any name compiles. Add it to `PluginTransports`, so that an app can write `connection.type === "grpc"`. The
   * built-in names are `http`, `websocket`, `mcp`, `cli`, `task` and `local`. Inside a call or a guarded route, `local`
   * keeps the current caller.
   */
  type: ConnectionType | (string & {});
  /**
   * Whether the callers come from the network. Default: `true`.
   *
   * With `false`, the transport is trusted like the command line: it can call every action, and neither the config's
   * middleware nor the network timeout applies. It cannot change the rules of a built-in `type`.
   *
   * A value that contradicts a built-in `type` fails the call as `INTERNAL`. If `dispatch` runs inside another call, a
   * network transport inherits nothing from that call, and a trusted one only the tenant. `headers` go to `identify` in
   * both cases.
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
  /** The caller's address. */
  ip?: string | undefined;
  /** Cancels the call. */
  signal?: AbortSignal;
  /** Takes each chunk of a stream. */
  onChunk?(chunk: unknown): void | Promise<void>;
  /** Returns the result and each chunk in JSON form, with secret inputs and outputs masked. */
  redact?: boolean;
  /** Puts the result in the transport's form. A throw fails the call, and is logged as any other. */
  encode?(result: unknown): Value;
}
