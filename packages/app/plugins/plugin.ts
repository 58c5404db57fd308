import type {
  Action,
  ActionMiddleware,
  CallEvent,
  Connection,
  Identified,
  SessionData,
  TypedError,
} from "../../core/index.ts";
import type { Migration, QueryEvent } from "../../stores/db/index.ts";
import type { Channel } from "../../stores/state/index.ts";
import type { JobContext } from "../../transports/jobs/index.ts";
import type { RawRoute } from "../../transports/web/index.ts";
import type { Initializer } from "../lifecycle/initializers.ts";
import type { CallStart } from "./enter-call.ts";
import type { PluginHost } from "./plugin-host.ts";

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

interface Credentials {
  /** OpenAPI's Security Scheme Objects, by name. */
  schemes?: Readonly<Record<string, { type: string; [field: string]: unknown }>>;
  /** The headers that a socket may set by a frame, since a browser cannot. List none that a proxy vouches for. */
  socketHeaders?: readonly string[];
  /** Gives the `WWW-Authenticate` header for a 401 or a 403, or nothing. */
  challenge?(error: TypedError): string | undefined;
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
  /** Describes what `identify` takes. */
  credentials?: Credentials;
  /** Runs once every action is registered, before anything starts. */
  setup?(host: PluginHost): void | Promise<void>;
  /**
   * Turns a network caller's credentials into a session. Return nothing to pass, or throw to refuse.
   * Return an error to refuse only if no other plugin knows them.
   */
  identify?(headers: Headers, connection: Connection): Identified | Promise<Identified>;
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
