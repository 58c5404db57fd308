import { type Caller, type Connection, type PreparedAction, prepareAction } from "../../../core/index.ts";
import type { SocketHooks, WebHost } from "../host.ts";
import type { SocketIdentity } from "./identity.ts";

/** A hook that hangs must not hold back the socket's closing hook, or a shutdown. */
const HOOK_TIMEOUT_MS = 10_000;

type Hook = (connection: Connection) => unknown;

/** Runs the closing hooks of one socket. It never rejects. */
export type RunClosingHooks = (code: number, reason: string) => Promise<unknown>;

/** Runs the plugins' socket hooks as calls, so that each knows the caller, has a time-out and is logged if it fails. */
export class SocketHookRunner {
  readonly #host: WebHost;
  readonly #plugins: readonly SocketHooks[];
  readonly #opening: PreparedAction;
  readonly #closing: PreparedAction;
  /** The hooks that have not started yet. */
  readonly #waiting = new WeakMap<Connection, Hook>();

  constructor(host: WebHost, plugins: readonly SocketHooks[]) {
    this.#host = host;
    this.#plugins = plugins;
    this.#opening = this.#prepare("(onSocketOpen)");
    this.#closing = this.#prepare("(onSocketClose)");
  }

  #prepare(name: string): PreparedAction {
    const run = async (_params: never, connection: Connection): Promise<void> => {
      const hook = this.#waiting.get(connection);
      this.#waiting.delete(connection);
      await hook?.(connection);
    };
    const options = { ...this.#host.registry.options, networkMiddleware: [] };
    const action = prepareAction({ name, timeout: HOOK_TIMEOUT_MS, run }, "a plugin", options);
    // A hook lets no one in, so it also sees a caller whose key has scopes.
    return { ...action, requiredScopes: undefined, isQuiet: true };
  }

  /** Starts the opening hooks. A plugin's closing hook waits for its own opening hook, and for no other. */
  open(identity: SocketIdentity): RunClosingHooks {
    const socketId = crypto.randomUUID();
    const openings = this.#plugins.map(
      (plugin) =>
        plugin.onSocketOpen &&
        this.#run(this.#opening, identity, (connection) => plugin.onSocketOpen?.({ socketId, connection })),
    );
    return (code, reason) =>
      Promise.all(
        this.#plugins.map(async (plugin, index) => {
          await openings[index];
          if (!plugin.onSocketClose) return;
          await this.#run(this.#closing, identity, (connection) =>
            plugin.onSocketClose?.({ socketId, connection, code, reason }),
          );
        }),
      );
  }

  /** If the caller cannot be identified, as with an expired token, the hook still runs, with no session. */
  async #run(action: PreparedAction, identity: SocketIdentity, hook: Hook): Promise<void> {
    const { pipeline } = this.#host;
    const anonymous: Caller = { type: "websocket", ip: identity.ip };
    for (const caller of [identity.caller(), anonymous]) {
      const call = pipeline.open(action, caller, {});
      this.#waiting.set(call, hook);
      await pipeline.dispatch(call, () => undefined);
      if (!this.#waiting.delete(call)) return;
    }
  }
}
