import { z } from "zod";
import {
  type ActionMiddleware,
  type Connection,
  Defaults,
  type DurationField,
  ErrorType,
  entersTenant,
  functionSchema,
  inMilliseconds,
  messageOf,
  middlewareSchema,
  Outputs,
  type PreparedAction,
  type PrepareOptions,
  parseOptions,
  prepareAction,
  refuseIgnoredHooks,
  refuseIgnoredMiddlewareHooks,
  refuseMisspeltFields,
  SetupError,
  throwIfRefused,
  zDuration,
} from "../../../core/index.ts";
import { encodeMember } from "../presence/member.ts";

/** Something that sockets may subscribe to. A name with no channel is refused. */
export interface Channel {
  /** Exact, or ending in `*` to match every name with that prefix. */
  name: string;
  description?: string;
  /**
   * A Zod schema that parses and types each broadcast.
   *
   * The type is open, since an older class may use this name for something else.
   *
   * It is applied like an action's `outputs`, so a codec is encoded.
   */
  message?: unknown;
  /**
   * Its guards run when a socket subscribes, and again when its session changes.
   *
   * `before` and `around` never run, except the `around` of `tenant()`.
   */
  middleware?: readonly ActionMiddleware<never>[];
  /** Return `true` to accept this subscriber. Any other value refuses it, and so does a throw. */
  authorize?(channel: string, connection: Connection): unknown;
  /**
   * What others see of this subscriber, as JSON. Equal values are one member, and `undefined` is none.
   *
   * It may be async. It runs after the guards, and again when the session changes. `null` also hides the subscriber. To
   * list each socket, include something unique.
   *
   * When a node stops, its members leave at once. When one crashes or is cut off, they leave after
   * `limits.presenceTimeout` plus up to a fifth of that, and join again if the node returns.
   */
  presence?(connection: Connection): unknown;
  /**
   * How long broadcasts are kept for clients that reconnect: milliseconds, or text such as `"5m"`.
   *
   * A broadcast made in a transaction is stored and sent once, even if the outbox delivers it again within an hour.
   */
  replay?: DurationField;
}

export interface PreparedChannel {
  readonly definition: Channel;
  readonly source: string;
  /** Parses each broadcast, if the channel declares its `message`. */
  readonly message: Outputs | undefined;
  /** The definition's `replay`, in milliseconds. */
  readonly replay: number | undefined;
  /** Dispatch this with the input `{ channel }` to decide on a subscription. It returns the member, if any. */
  readonly subscribeAction: PreparedAction;
  /** False when it does not matter who subscribes, so that a change of session needs no new decision. */
  readonly isGuarded: boolean;
  /** Whether each tenant has its own, which is true if its subscribers pass `tenant()`. */
  readonly isPerTenant: boolean;
}

export function channelNameProblem(name: unknown): string | undefined {
  const isValid = typeof name === "string" && /^[^\p{Cc}*]{1,200}$/u.test(name) && name.isWellFormed();
  return isValid ? undefined : 'A channel\'s name is 1 to 200 characters, with no "*" or control character.';
}

const YEAR_MS = 365 * 86_400_000;

const channelSchema = z.object({
  name: z
    .string()
    .refine(
      (name) => !channelNameProblem(name.replace(/\*$/, "x")),
      'Expected a name, with "*" only at its end',
    ),
  description: z.string().optional(),
  middleware: z.array(middlewareSchema).optional(),
  authorize: functionSchema().optional(),
  presence: functionSchema().optional(),
  replay: zDuration(z.int().positive().max(YEAR_MS)).optional(),
});

const NEEDS_TRUE =
  "If its `authorize` returns `undefined` or an object, as `session && …` or a query can, the subscriber is admitted. " +
  "Check that it returns only `true` or `false`.";

const subscribeInputsSchema = z.object({ channel: z.string() });

/** Every channel of one app. */
export class Channels {
  readonly #options: PrepareOptions;
  readonly #byName = new Map<string, PreparedChannel>();
  /** Longest first, so that the most specific one decides. */
  readonly #prefixes: [prefix: string, channel: PreparedChannel][] = [];

  constructor(options: PrepareOptions) {
    this.#options = { ...options, networkMiddleware: guardsOf(options.networkMiddleware) };
  }

  add(definition: Channel, source: string): void {
    const { name } = definition;
    const label = `Channel "${name}" (${source})`;
    try {
      refuseMisspeltFields(definition, Object.keys(channelSchema.shape));
      this.#checkMessage(definition, label);
      parseOptions(channelSchema, definition);
    } catch (error) {
      throw new SetupError(`${label}: ${messageOf(error)}`);
    }
    this.#checkGuards(definition, label);
    const duplicate = this.#byName.get(name);
    if (duplicate) {
      throw new SetupError(
        `Two channels are named "${name}", in ${duplicate.source} and ${source}. Rename one.`,
      );
    }
    const channel = this.#prepare(definition, source, label);
    this.#byName.set(name, channel);
    if (name.endsWith("*")) this.#prefixes.push([name.slice(0, -1), channel]);
    this.#prefixes.sort(([a], [b]) => b.length - a.length);
  }

  #checkMessage(definition: Channel, label: string): void {
    const { defaults } = this.#options;
    const problem = messageProblem(definition);
    if (!problem) return;
    if (defaults.rules.channelMessageIsSchema) throw new Error(problem);
    defaults.note("channelMessageIsSchema", `${label}: ${problem}`);
  }

  #checkGuards(definition: Channel, label: string): void {
    const { defaults, networkMiddleware } = this.#options;
    const { middleware = [] } = definition;
    refuseIgnoredHooks("channel", definition, label, defaults);
    refuseIgnoredMiddlewareHooks(middleware, label, defaults);
    for (const [index, each] of middleware.entries()) {
      if (entersTenant(each) || (each.guard && !each.before)) continue;
      defaults.refuse(
        "refuseIgnoredGuards",
        `${label}: A channel never runs the \`${each.before ? "before" : "around"}\` of middleware.${index}. ` +
          "Move its check to a `guard` or to `authorize`, or remove it.",
      );
    }
    if (!definition.authorize) return;
    // With no guard in front of it, `session && …` returns `undefined` for an anonymous socket.
    const isUnsafe = ![...networkMiddleware, ...middleware].some(restrictsAccess);
    defaults.note("authorizeNeedsTrue", `${label}: ${NEEDS_TRUE}`, { isUnsafe });
  }

  #prepare(definition: Channel, source: string, label: string): PreparedChannel {
    const middleware = guardsOf(definition.middleware ?? []);
    const { authorizeNeedsTrue } = this.#options.defaults.rules;
    let hasWarned = false;
    const decide = (result: unknown, { log }: Connection): void => {
      throwIfRefused(result);
      if (result === true) return;
      throwIfRefused(!authorizeNeedsTrue);
      if (hasWarned) return;
      hasWarned = true;
      const warning = `Channel "${definition.name}" (${source}) admitted a subscriber without \`true\`.`;
      log.warn({ rule: "authorizeNeedsTrue" }, `${warning} ${NEEDS_TRUE} See docs/reference/upgrading.md.`);
    };
    const run = async ({ channel }: { channel: string }, connection: Connection): Promise<unknown> => {
      if (definition.authorize) decide(await definition.authorize(channel, connection), connection);
      return definition.presence && encodeMember(await definition.presence(connection));
    };
    const action = { name: `subscribe:${definition.name}`, inputs: subscribeInputsSchema, middleware, run };
    const { message } = definition;
    const guards = middleware.length + this.#options.networkMiddleware.length;
    return {
      definition,
      source,
      // No channel of 0.1 had a schema, so a codec always encodes.
      message: message instanceof z.ZodType ? new Outputs(message, new Defaults("0.2"), label) : undefined,
      replay: inMilliseconds(definition).replay,
      subscribeAction: prepareAction(action, source, this.#options),
      isGuarded: guards > 0 || definition.authorize !== undefined || definition.presence !== undefined,
      isPerTenant: [...this.#options.networkMiddleware, ...middleware].some(entersTenant),
    };
  }

  find(name: string): PreparedChannel | undefined {
    if (channelNameProblem(name)) return undefined;
    return this.#byName.get(name) ?? this.#prefixes.find(([prefix]) => name.startsWith(prefix))?.[1];
  }

  list(): PreparedChannel[] {
    return [...this.#byName.values()];
  }

  get size(): number {
    return this.#byName.size;
  }
}

/** Names that a schema for the message is easily given by mistake. */
const MISNAMED = ["messages", "schema", "outputs"];

function messageProblem(definition: Channel): string | undefined {
  const { message } = definition;
  if (message instanceof z.ZodType) return undefined;
  if (message !== undefined) return "message: Expected a Zod schema, such as z.object({ … })";
  const misnamed = MISNAMED.find((key) => Reflect.get(definition, key) instanceof z.ZodType);
  return misnamed && `It has a field "${misnamed}", which Nuncio would ignore. Did you mean "message"?`;
}

function restrictsAccess({ guard, openapi }: ActionMiddleware<never>): boolean {
  return guard !== undefined && openapi?.errors?.join() !== ErrorType.RATE_LIMITED;
}

/** `tenant()` is kept whole, so that what follows it is decided inside the tenant. */
function guardsOf(middleware: readonly ActionMiddleware<never>[]): ActionMiddleware<never>[] {
  return middleware.flatMap((each) => {
    if (entersTenant(each)) return each;
    return each.guard ? { guard: each.guard.bind(each), ...(each.openapi && { openapi: each.openapi }) } : [];
  });
}
