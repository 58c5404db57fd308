import {
  type Action,
  activeScope,
  assumedSession,
  type Caller,
  type ConnectionType,
  callerDisconnected,
  checkParsed,
  type ErrorBody,
  errorBody,
  type InputSource,
  type Pipeline,
  prepareAction,
  type Registry,
  type Session,
  type SessionData,
  TextTree,
} from "../../core/index.ts";
import type { Channel, PubSub } from "../../stores/state/index.ts";
import { redactedJson } from "../../transports/jobs/index.ts";
import { addressOf } from "../../transports/web/index.ts";
import type { Settings } from "../config/settings.ts";
import { type ActionDescription, describeAction } from "./describe-action.ts";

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

/** What this process holds at the moment. */
export interface ProcessStats {
  /** Open WebSockets. */
  sockets: number;
  /** The connections of the app's pool, and the work that waits for one. */
  pool: { idle: number; used: number; max: number; waiting: number };
}

/** What a plugin needs to be a transport of its own. */
export interface PluginHost {
  /** The very object that `api.config` is in this app, which tells apps that share a plugin apart. */
  config: Settings;
  stats(): ProcessStats;
  channels: { list(): Channel[] };
  registry: {
    list(): Action[];
    get(name: string): Action | undefined;
    /** An action's inputs and outputs as JSON Schema. It rejects for an unknown name. */
    describe(name: string): Promise<ActionDescription>;
  };
  /** Runs the whole pipeline with JSON params. It never rejects. `signedIn` is what the action gave to `signIn`. */
  dispatch<Value = unknown>(
    name: string,
    params: object,
    options: DispatchOptions<Value>,
  ): Promise<{ response: Value; signedIn?: SessionData; error?: undefined } | { error: ErrorBody }>;
  /** Asks every plugin's `identify` who this is, and runs no action. It never rejects. */
  identify(
    caller: Pick<DispatchOptions, "type" | "headers" | "ip">,
  ): Promise<{ session: Session | undefined; error?: undefined } | { error: ErrorBody }>;
  /** The address of whoever sent the request that one of the plugin's routes was given. */
  ipOf(request: Request): string | undefined;
  /** Notes to every node, this one included, once the app is open. A node that is cut off misses them. */
  nodes: {
    tell(subject: string, text: string): Promise<void>;
    /** Listens until the app stops. */
    hear(subject: string, onNote: (text: string) => void): Promise<void>;
  };
}

export function pluginHost(
  registry: Registry,
  pipeline: Pipeline,
  config: Settings,
  pubsub: () => PubSub,
): Omit<PluginHost, "stats" | "channels"> {
  const nothing = { name: "(identify)", run: () => undefined };
  const bare = prepareAction(nothing, "nuncio", { ...registry.options, networkMiddleware: [] });
  const identifying = { ...bare, isQuiet: true };
  return {
    async identify({ type, headers, ip }) {
      const call = pipeline.open(identifying, { type, headers, ip }, {});
      const { error } = await pipeline.dispatch(call, () => undefined);
      return error ? { error: errorBody(error, call.requestId) } : { session: call.caller.session };
    },
    config,
    ipOf: addressOf,
    nodes: {
      tell: async (subject, text) => pubsub().tell(subject, text),
      hear: async (subject, onNote) => pubsub().hear(subject, onNote),
    },
    registry: {
      list: () => registry.list().map((action) => action.definition),
      get: (name) => registry.get(name)?.definition,
      async describe(name) {
        const action = registry.get(name);
        if (!action) throw registry.notFound(name, "local");
        return describeAction(action);
      },
    },
    async dispatch(name, params, { text, type, headers, request, as, ip, signal, onChunk, redact, encode }) {
      const parent = type === "local" ? activeScope()?.call : undefined;
      const caller: Caller =
        parent && !as ? parent.caller : { type, headers, request, ip, session: assumedSession(as) };
      const input: InputSource = () => {
        checkParsed(params, "The input", registry.options.maxDepth);
        const tree = new TextTree();
        for (const [key, value] of text ?? []) tree.add(key, value, registry.options.maxDepth);
        return { json: { ...params }, text: tree };
      };
      const call = pipeline.open(registry.find(name, type), caller, input, parent);
      const shown = (value: unknown): unknown =>
        redact && value !== undefined && !(value instanceof Response || value instanceof Blob)
          ? JSON.parse(redactedJson(call, value))
          : value;
      const cancel = (): void => call.abort(callerDisconnected());
      call.onChunk = onChunk && ((chunk) => onChunk(shown(chunk)));
      if (signal?.aborted) cancel();
      signal?.addEventListener("abort", cancel);
      // With no `encode`, `Value` is unknown.
      const outcome = await pipeline.dispatch(call, (result) =>
        encode ? encode(shown(result)) : (shown(result) as never),
      );
      signal?.removeEventListener("abort", cancel);
      if (outcome.error) return { error: errorBody(outcome.error, call.requestId) };
      const signedIn = caller.hasSignedIn && caller.session?.data;
      return { response: outcome.value, ...(signedIn && { signedIn }) };
    },
  };
}
