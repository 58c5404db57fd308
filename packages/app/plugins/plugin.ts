import type {
  Action,
  ActionMiddleware,
  CallEvent,
  Connection,
  ErrorBody,
  IdentifyResult,
  Session,
  SessionData,
  TypedError,
} from "../../core/index.ts";
import type { Migration, QueryEvent } from "../../stores/db/index.ts";
import type { Channel } from "../../stores/state/index.ts";
import type { JobContext } from "../../transports/jobs/index.ts";
import type { RawRoute, SocketHooks } from "../../transports/web/index.ts";
import type { BaseSettings } from "../config/settings.ts";
import type { Initializer } from "../lifecycle/initializers.ts";
import type { ActionDescription } from "./describe-action.ts";
import type { DispatchOptions } from "./dispatch-options.ts";
import type { CallStart } from "./enter-call.ts";

type OrClass<Part> = Part | (new () => Part);

/** The empty tuple makes tsc keep each item's type under `satisfies Plugin`. */
type TupleOf<Item> = readonly Item[] | readonly [];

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

interface Credentials {
  /** OpenAPI's Security Scheme Objects, by name. */
  schemes?: Readonly<Record<string, { type: string; [field: string]: unknown }>>;
  /** The headers that a socket may set by a frame, since a browser cannot. Never list one that a proxy verifies. */
  socketHeaders?: readonly string[];
  /** Returns the `WWW-Authenticate` header for a 401 or a 403, or nothing. */
  challenge?(error: TypedError): string | undefined;
}

/**
 * Adds to an app: list it in `defineConfig({ plugins })`.
 *
 * @example
 * ```ts
 * import { defineConfig, type Plugin } from "nuncio";
 *
 * const slowCalls: Plugin = {
 *   name: "slow-calls",
 *   onCall({ connection, durationMs }) {
 *     if (durationMs > 500) connection.log.warn({ durationMs }, "A slow call");
 *   },
 * };
 *
 * export default defineConfig({ plugins: [slowCalls] });
 * ```
 */
export interface Plugin extends SocketHooks {
  name: string;
  actions?: TupleOf<OrClass<Action>>;
  channels?: TupleOf<OrClass<Channel>>;
  initializers?: readonly OrClass<Initializer>[];
  /** Runs for network callers, after the config's middleware and before each action's own. */
  middleware?: readonly ActionMiddleware<never>[];
  /**
   * Plain HTTP routes.
   *
   * The app fails to start if two routes clash.
   */
  routes?: readonly RawRoute[];
  /**
   * Applied in order, before the app's.
   *
   * They are recorded under the plugin's name.
   */
  migrations?: readonly Migration[];
  /**
   * Each runs as `nuncio <name>`.
   *
   * The app is open, and `run` gets the arguments as they were typed.
   */
  commands?: readonly PluginCommand[];
  /** Describes what `identify` takes. */
  credentials?: Credentials;
  /** Runs once every action is registered, before anything starts. */
  setup?(host: PluginHost): void | Promise<void>;
  /**
   * Throws if something that serving needs is missing, such as a variable or a package. It runs before the app starts
   * and in `nuncio doctor`, and not for other commands.
   */
  checkSetup?(host: PluginHost): void | Promise<void>;
  /**
   * Turns a network caller's credentials into a session. Return nothing to pass, or throw to refuse.
   *
   * Return an error to refuse only if no other plugin knows them. Ignore cookies if `isCrossSite` (CSRF).
   *
   * `isCrossSite` is true when a page on an unlisted origin has sent a write to a `crossSite` action. To check a
   * session again on every node before its `expiresAt`, call `api.pubsub.sessionChanged(id)`.
   */
  identify?(
    headers: Headers,
    connection: Connection,
    request?: { isCrossSite: boolean },
  ): IdentifyResult | Promise<IdentifyResult>;
  /**
   * Ends the plugin's own sessions for `api.sessions.revoke`, and returns how many.
   *
   * Access that a user has given to another program ends only if `grants` is true.
   */
  revokeSessions?(
    match: Partial<SessionData>,
    options: { except: string | undefined; grants: boolean },
  ): Promise<number>;
  /**
   * Wraps every call in an async context, through its log line and `onCall`. Call `next` before returning.
   *
   * It also runs for calls that are refused. Call `next` inside `AsyncLocalStorage.run`.
   */
  enterCall?(start: CallStart, next: () => void): void;
  /** Returns fields for the log line that is being written, or nothing. */
  logFields?(): object | undefined;
  /** Sees how every call ended, refusals too. */
  onCall?(event: CallEvent): void | Promise<void>;
  /** Sees each of the app's queries, without its parameters. */
  onQuery?(event: QueryEvent): void;
  /** Carries a value from where a job is enqueued to where it runs. */
  context?: JobContext;
}

/** What this process holds at the moment. */
export interface ProcessStats {
  /** Open WebSockets. */
  sockets: number;
  /** The connections of the app's pool, and the work that waits for one. */
  pool: { idle: number; used: number; max: number; waiting: number };
  /** Every live action, by name. `reruns` counts from the process's start. */
  live: Record<string, { subscribers: number; reruns: number }>;
}

/** One process's part of what `host.gather` collects. */
export interface ProcessReport<Value> {
  value: Value;
  /** False for the last value of a process that has ended and is not replaced yet. */
  isRunning: boolean;
}

/**
 * The argument of a plugin's `setup`: what a plugin needs to be a transport.
 *
 * @example
 * ```ts
 * import { type PluginHost, toJson } from "nuncio";
 *
 * export async function handle(host: PluginHost, action: string, params: object, headers: Headers) {
 *   const result = await host.dispatch(action, params, { type: "grpc", headers, encode: toJson });
 *   return result.error ? toJson({ error: result.error }) : result.response;
 * }
 * ```
 */
export interface PluginHost {
  /**
   * The same object as this app's `api.config`.
   *
   * Use it to tell apart apps that share a plugin.
   */
  config: BaseSettings & { plugins: Plugin[] };
  /** The app's folder. */
  root: string;
  /** The app's environment: the process's, `.env`, and what a test overrides. */
  env: Readonly<Record<string, string | undefined>>;
  /** Where this process listens, once it does. */
  url(): string | undefined;
  /**
   * Encrypts text with a key made from `APP_SECRET`.
   *
   * `decrypt` throws for text that was changed, or that no current secret encrypted.
   */
  cipher: { encrypt(text: string): string; decrypt(encrypted: string): string };
  stats(): ProcessStats;
  /**
   * Returns a function that calls `read` in every process of `nuncio start --processes`, and returns `undefined`
   * without that flag.
   *
   * `inherited` is the last value of the process that this one replaced. Call it in `setup`.
   *
   * A process that has ended, or takes over 2 seconds, is represented by its last value. Values must be plain data.
   */
  gather<Value>(
    name: string,
    read: (inherited: Value | undefined) => Value | Promise<Value>,
  ): () => Promise<ProcessReport<Value>[] | undefined>;
  channels: { list(): Channel[] };
  registry: {
    list(): Action[];
    get(name: string): Action | undefined;
    /** An action's inputs and outputs as JSON Schema. It rejects for an unknown name. */
    describe(name: string): Promise<ActionDescription>;
  };
  /**
   * Runs the whole pipeline with JSON params. It never rejects.
   *
   * `signedIn` is what the action passed to `signIn`.
   *
   * A network transport gets `NOT_FOUND` for an action without `web` or `websocket: true`. Inside a call or a route,
   * use `listTenants` and `withTenant` from `nuncio/data` to reach the tenants.
   */
  dispatch<Value = unknown>(
    name: string,
    params: object,
    options: DispatchOptions<Value>,
  ): Promise<{ response: Value; signedIn?: SessionData; error?: undefined } | { error: ErrorBody }>;
  /** Asks every plugin's `identify` who this is, and runs no action. It never rejects. */
  identify(
    caller: Pick<DispatchOptions, "type" | "network" | "headers" | "ip">,
  ): Promise<{ session: Session | undefined; error?: undefined } | { error: ErrorBody }>;
  /** The client's address, for a request that one of the plugin's routes received. It follows `web.trustProxy`. */
  clientIp(request: Request): string | undefined;
  /** @deprecated Use `clientIp`. */
  ipOf(request: Request): string | undefined;
  /**
   * Messages to every node, including this one, once the app is open. A disconnected node misses them.
   *
   * Clients cannot subscribe to these messages.
   */
  nodes: {
    publish(subject: string, text: string): Promise<void>;
    /** Listens until the app stops. */
    subscribe(subject: string, onMessage: (text: string) => void): Promise<void>;
    /** @deprecated Use `publish`. */
    tell(subject: string, text: string): Promise<void>;
    /** @deprecated Use `subscribe`. */
    hear(subject: string, onNote: (text: string) => void): Promise<void>;
  };
}
