import { z } from "zod";
import {
  type Action,
  type ActionMiddleware,
  activeScope,
  aFunction,
  aMiddleware,
  assumedSession,
  type CallEvent,
  type Caller,
  type Connection,
  type ConnectionType,
  callerLeft,
  checkParsed,
  type ErrorBody,
  errorBody,
  type Identified,
  type InputSource,
  type Pipeline,
  prepareAction,
  type Registry,
  type Session,
  type SessionData,
  TextTree,
  type TypedError,
  useService,
} from "../core/index.ts";
import { type Migration, type QueryEvent, tenantsKey } from "../db/index.ts";
import { type JobContext, redactedJson } from "../jobs/index.ts";
import type { Channel, PubSub } from "../state/index.ts";
import { addressOf, type RawRoute } from "../web/index.ts";
import { type ActionDescription, describeAction } from "./describe-action.ts";
import type { CallStart } from "./enter-call.ts";
import type { Initializer } from "./initializers.ts";
import type { Settings } from "./settings.ts";

type OrClass<Part> = Part | (new () => Part);

/** `nuncio <name> …`. What `run` returns is printed as JSON. */
export interface PluginCommand {
  name: string;
  description: string;
  /** What `--help` shows. */
  help?: string;
  run(args: string[], context: CommandContext): unknown;
}

/** For a command that does more than return a result. */
export interface CommandContext {
  /** Writes to standard output. Whatever else is printed there goes to standard error. */
  write(text: string): Promise<void>;
  /** Aborts when the command is told to stop. */
  signal: AbortSignal;
  /** The session data of `--as`, where the command takes that option. */
  as?: SessionData | undefined;
}

/** Adds to an app: list it in `defineConfig({ plugins })`. */
export interface Plugin {
  name: string;
  actions?: readonly OrClass<Action>[];
  channels?: readonly OrClass<Channel>[];
  initializers?: readonly OrClass<Initializer>[];
  /** Runs for network callers, after the config's middleware and before each action's own. */
  middleware?: readonly ActionMiddleware<never>[];
  routes?: readonly RawRoute[];
  /** Applied in order, before the app's. */
  migrations?: readonly Migration[];
  commands?: readonly PluginCommand[];
  /** The credentials that `identify` takes, as OpenAPI's Security Scheme Objects by name. */
  securitySchemes?: Readonly<Record<string, { type: string; [field: string]: unknown }>>;
  /** The headers that a socket may set by a frame, since a browser cannot. List none that a proxy vouches for. */
  credentialHeaders?: readonly string[];
  /** Runs once every action is registered, before anything starts. */
  setup?(host: PluginHost): void | Promise<void>;
  /**
   * Turns a network caller's credentials into a session. Return nothing to pass, or throw to refuse.
   * Return an error to refuse only if no other plugin knows them.
   */
  identify?(headers: Headers, connection: Connection): Identified | Promise<Identified>;
  /** Gives the `WWW-Authenticate` header for a 401 or a 403, or nothing. */
  challenge?(error: TypedError): string | undefined;
  /** Gives every call an async context, which lasts through its log line and `onCall`. Call `next` before returning. */
  enterCall?(start: CallStart, next: () => void): void;
  /** Gives fields for the log line that is being written, or nothing. */
  logFields?(): object | undefined;
  /** Sees how every call ended, refusals too. */
  onCall?(event: CallEvent): void | Promise<void>;
  /** Sees each of the app's queries, without its parameters. */
  onQuery?(event: QueryEvent): void;
  /** Carries a value from where a job is enqueued to where it runs. */
  context?: JobContext;
}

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
  registry: { list(): Action[]; get(name: string): Action | undefined };
  /** An action's inputs and outputs as JSON Schema. It rejects for an unknown name. */
  describe(name: string): Promise<ActionDescription>;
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
  addressOf(request: Request): string | undefined;
  /** For use inside a call or a route. `enter` is `NOT_FOUND` for an unknown name. */
  tenants: {
    list(): Promise<string[]>;
    enter<Result>(name: string, work: () => Promise<Result>): Promise<Result>;
  };
  /** Notes to every node, this one included, once the app is open. A node that is cut off misses them. */
  nodes: {
    tell(subject: string, text: string): Promise<void>;
    /** Listens, on a connection of its own, until the app stops. */
    hear(subject: string, onNote: (text: string) => void): Promise<void>;
  };
}

export function pluginHost(
  registry: Registry,
  pipeline: Pipeline,
  config: Settings,
  pubsub: () => PubSub,
): Omit<PluginHost, "stats"> {
  const nothing = { name: "(identify)", run: () => undefined };
  const bare = prepareAction(nothing, "nuncio", { ...registry.options, networkMiddleware: [] });
  const identifying = { ...bare, isQuiet: true };
  return {
    async identify({ type, headers, ip }) {
      const call = pipeline.open(identifying, { type, headers, ip }, {});
      const { error } = await pipeline.dispatch(call, () => undefined);
      return error ? { error: errorBody(error, call.requestId) } : { session: call.session };
    },
    config,
    addressOf,
    tenants: {
      list: () => useService(tenantsKey).list(),
      enter: (name, work) => useService(tenantsKey).enter(name, () => work()),
    },
    nodes: {
      tell: async (subject, text) => pubsub().tell(subject, text),
      hear: async (subject, onNote) => pubsub().hear(subject, onNote),
    },
    registry: {
      list: () => registry.list().map((action) => action.definition),
      get: (name) => registry.get(name)?.definition,
    },
    async describe(name) {
      const action = registry.get(name);
      if (!action) throw registry.notFound(name, "local");
      return describeAction(action);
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
        redact && value !== undefined && !(value instanceof Response)
          ? JSON.parse(redactedJson(call, value))
          : value;
      const cancel = (): void => call.abort(callerLeft());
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

const parts = z.array(z.custom((part) => Object(part) === part, "Expected a class or an object")).optional();
const hook = aFunction().optional();

/** Only checks: a plugin may be an instance, so the original is what the app keeps. */
export const pluginFields = z.object({
  name: z.string().min(1),
  actions: parts,
  channels: parts,
  initializers: parts,
  middleware: z.array(aMiddleware).optional(),
  routes: z
    .array(
      z.object({
        method: z.string(),
        path: z.string(),
        handler: aFunction(),
        middleware: z.array(aMiddleware).optional(),
        restricted: z.boolean().optional(),
        onWorkers: z.boolean().optional(),
      }),
    )
    .optional(),
  migrations: z
    .array(z.strictObject({ name: z.string(), up: z.string(), down: z.string().optional() }))
    .optional(),
  commands: z
    .array(z.object({ name: z.string().regex(/^[a-z][\w:-]*$/i), description: z.string(), run: aFunction() }))
    .optional(),
  securitySchemes: z
    .record(
      z.string().regex(/^[\w.-]+$/),
      z.looseObject({ type: z.enum(["apiKey", "http", "mutualTLS", "oauth2", "openIdConnect"]) }),
    )
    .optional(),
  credentialHeaders: z
    .array(z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/, "Expected a header's name"))
    .optional(),
  setup: hook,
  identify: hook,
  challenge: hook,
  enterCall: hook,
  logFields: hook,
  onCall: hook,
  onQuery: hook,
  context: z.object({ save: aFunction(), restore: aFunction(), optional: z.boolean().optional() }).optional(),
});
