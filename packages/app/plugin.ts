import { z } from "zod";
import {
  type Action,
  type ActionMiddleware,
  aFunction,
  aMiddleware,
  assumedSession,
  type CallEvent,
  type Connection,
  type ConnectionType,
  callerLeft,
  type ErrorBody,
  errorBody,
  type Pipeline,
  type Registry,
  type Session,
  type SessionData,
  TextTree,
} from "../core/index.ts";
import type { Migration, QueryEvent } from "../db/index.ts";
import type { JobContext } from "../jobs/index.ts";
import type { Channel } from "../state/index.ts";
import type { RawRoute } from "../web/index.ts";
import { type ActionDescription, describeAction } from "./describe-action.ts";
import type { Initializer } from "./initializers.ts";

type OrClass<Part> = Part | (new () => Part);

/** `nuncio <name> …`. What `run` returns is printed as JSON. */
export interface PluginCommand {
  name: string;
  description: string;
  run(args: string[]): unknown;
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
  /** Runs once every action is registered, before anything starts. */
  setup?(host: PluginHost): void | Promise<void>;
  /** Turns a network caller's credentials into a session. Return nothing to pass, or throw to refuse. */
  identify?(headers: Headers, connection: Connection): Session | undefined | Promise<Session | undefined>;
  /** Sees how every call ended, refusals too. */
  onCall?(event: CallEvent): void | Promise<void>;
  /** Sees each of the app's queries, without its parameters. */
  onQuery?(event: QueryEvent): void;
  /** Carries a value from where a job is enqueued to where it runs. */
  context?: JobContext;
}

export interface DispatchOptions {
  /** Decides which actions are offered, and whether the config's middleware runs. */
  type: ConnectionType;
  /** Credentials, for the plugins' `identify`. */
  headers?: Headers;
  /** Session data for a caller that the transport has identified itself. */
  as?: SessionData;
  /** Params that arrived as text, read as a query's are. They win over the JSON ones. */
  text?: Iterable<readonly [key: string, value: string]>;
  ip?: string;
  signal?: AbortSignal;
  /** Takes each chunk of a stream. */
  onChunk?(chunk: unknown): void | Promise<void>;
}

/** What a plugin needs to be a transport of its own. */
export interface PluginHost {
  registry: { list(): Action[]; get(name: string): Action | undefined };
  /** An action's inputs and outputs as JSON Schema. It rejects for an unknown name. */
  describe(name: string): Promise<ActionDescription>;
  /** Runs the whole pipeline with JSON params. It never rejects. */
  dispatch(
    name: string,
    params: object,
    options: DispatchOptions,
  ): Promise<{ response: unknown; error?: undefined } | { error: ErrorBody }>;
}

export function pluginHost(registry: Registry, pipeline: Pipeline): PluginHost {
  return {
    registry: {
      list: () => registry.list().map((action) => action.definition),
      get: (name) => registry.get(name)?.definition,
    },
    async describe(name) {
      const action = registry.get(name);
      if (!action) throw registry.notFound(name, "local");
      return describeAction(action);
    },
    async dispatch(name, params, { text, type, headers, as, ip, signal, onChunk }) {
      const caller = { type, headers, ip, session: assumedSession(as) };
      const call = pipeline.open(registry.find(name, type), caller, () => {
        const tree = new TextTree();
        for (const [key, value] of text ?? []) tree.add(key, value, registry.options.maxDepth);
        return { json: { ...params }, text: tree };
      });
      const cancel = (): void => call.abort(callerLeft());
      call.onChunk = onChunk;
      if (signal?.aborted) cancel();
      signal?.addEventListener("abort", cancel);
      const outcome = await pipeline.dispatch(call, (result) => result);
      signal?.removeEventListener("abort", cancel);
      return outcome.error
        ? { error: errorBody(outcome.error, call.requestId) }
        : { response: outcome.value };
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
  setup: hook,
  identify: hook,
  onCall: hook,
  onQuery: hook,
  context: z.object({ save: aFunction(), restore: aFunction() }).optional(),
});
