import { z } from "zod";
import {
  type ActionMiddleware,
  actionLabel,
  activeScope,
  type Connection,
  type Defaults,
  type Duration,
  defaultsKey,
  didYouMean,
  ErrorType,
  isRecord,
  loadChecks,
  type PreparedAction,
  parseOptions,
  requireInput,
  type Shape,
  TypedError,
  toJson,
  useService,
  zDuration,
} from "../../../core/index.ts";
import { addressIdentity, callerIdentity } from "../caller-identity.ts";
import { stateKey } from "../state.ts";

type OneValue = string | number | bigint | boolean | Date | null | undefined;

export interface RateLimitOptions<Params = unknown> {
  /** How many calls a window allows. */
  max: number;
  /** The window's length, such as `"1m"`. It starts with its first call. */
  window: Duration;
  /**
   * Counts per value in place of per caller: an input's name, a path such as `user.email`, or a function.
   *
   * If the value is `undefined`, the call counts as it would without `by`. A row from `zIdOrModel` counts by its id.
   *
   * It must be one value, since a caller could get a new count by changing any part of an object or a list. If a
   * function returns one of those, the call is `INTERNAL`. With `defaults: "0.2"`, naming such an input makes the app
   * fail to start, or fails the call as `VALIDATION`.
   */
  by?: string | ((params: Params, connection: Connection) => OneValue | Promise<OneValue>);
  /**
   * Counts per address, also for a caller who is signed in. With `by`, per address and value together.
   *
   * A job or a command has no address, and counts as it would without `per`.
   */
  per?: "address";
}

const optionsSchema = z.strictObject({
  max: z.int().positive(),
  window: zDuration(z.int().positive()),
  by: z
    .custom(
      (by) => typeof by === "string" || typeof by === "function",
      'Expected the name of an input, a path such as "user.email", or a function',
    )
    .optional(),
  per: z.literal("address").optional(),
});

/**
 * Middleware that allows `max` calls in each `window`, and rejects the rest as `RATE_LIMITED` with `retryAfter`.
 *
 * Each action has its own count, shared by all nodes.
 *
 * `max` and `window` are required. Without `by` or `per`, it counts per session; for an anonymous caller, per
 * address; and with neither, per transport.
 *
 * Without `by`, it counts before the inputs are read. The store holds only keyed hashes of addresses and inputs.
 *
 * @example
 * ```ts
 * import { rateLimit } from "nuncio";
 *
 * // For a sign-in action: 30 tries a minute from each address, and 10 on each account.
 * export const middleware = [
 *   rateLimit({ max: 30, window: "1m", per: "address" }),
 *   rateLimit({ max: 10, window: "1m", by: "email" }),
 * ];
 * ```
 */
export function rateLimit<Params = unknown>(options: RateLimitOptions<Params>): ActionMiddleware<Params> {
  const { window } = parseOptions(optionsSchema, options, "rateLimit");
  const { max, by, per } = options;
  // Keeps apart the counts of two limits on one action.
  const limit = [max, window, by?.toString(), ...(per ? [per] : [])];

  async function count(connection: Connection, value?: unknown): Promise<void> {
    if (activeScope()?.call?.root.live?.isRepeat) return;
    const { stores, cipher } = useService(stateKey);
    const address = per && addressIdentity(connection);
    const subject =
      value === undefined
        ? (address ?? callerIdentity(connection))
        : [...(address ?? []), ...tenantKeyParts(), "value", normalizeValue(value)];
    // A keyed hash, so that the store reveals neither addresses nor secret inputs.
    const key = cipher.fingerprint(toJson([connection.action, ...limit, subject]));
    const wait = await stores.rateCounters.consume(key, max, window);
    if (wait === 0) return;
    const retryAfter = Math.ceil(wait / 1000);
    const message = `Too many calls. Try again in ${retryAfter} s.`;
    throw new TypedError({ type: ErrorType.RATE_LIMITED, message, retryAfter });
  }

  const openapi = { errors: [ErrorType.RATE_LIMITED] };
  if (by === undefined) return { openapi, guard: (connection) => count(connection) };
  if (typeof by === "function") {
    return {
      openapi,
      async before(params, connection) {
        const value = await by(params, connection);
        if (isOneValue(value)) return count(connection, value);
        throw new TypeError(
          "rateLimit's `by` returned an object. Return one value, such as an id or an email.",
        );
      },
    };
  }
  const middleware: ActionMiddleware<Params> = {
    openapi,
    before: (params, connection) => count(connection, inputAt(params, by)),
  };
  loadChecks.set(middleware, (action, defaults) => checkPath(action, by, defaults));
  return middleware;
}

/** The same id or email means something else in each tenant. */
function tenantKeyParts(): string[] {
  const tenant = activeScope()?.tenant;
  return tenant ? [tenant.key] : [];
}

/** Another spelling of an email must not start a new count. */
function normalizeValue(value: unknown): unknown {
  return typeof value === "string" ? value.trim().toLowerCase() : value;
}

function isOneValue(value: unknown): boolean {
  return typeof value !== "object" || value === null || value instanceof Date;
}

/** A row stands for its id, so that a change to the row does not start a new count. */
function inputAt(params: unknown, path: string): unknown {
  const keys = isRecord(params) && path in params ? [path] : path.split(".");
  const input = keys.reduce((outer, key) => Object(outer)[key], params);
  const value = isRecord(input) && "id" in input ? input["id"] : input;
  // The schema may allow anything, or make an object in a transform, which the check at load cannot see.
  if (isOneValue(value) || !useService(defaultsKey).rules.rateLimitByOneValue) return value;
  const message = `${path}: Expected one value, not an object or a list`;
  throw new TypedError({ type: ErrorType.VALIDATION, key: path, message });
}

function checkPath(action: PreparedAction, path: string, defaults: Defaults): void {
  const { fields } = action.inputs;
  const [input = "", ...keys] = fields.has(path) ? [path] : path.split(".");
  requireInput(action, input, "rateLimit's `by`");
  let kinds = kindsOf(fields.get(input));
  for (const key of keys) {
    // Only the call can tell what a row or `z.any()` holds.
    if (kinds.some(({ is }) => is === "model" || is === "any")) return;
    const objects = kinds.filter((kind) => kind.is === "object");
    kinds = objects.flatMap((object) => kindsOf(object.fields.get(key) ?? object.rest));
    if (kinds.length > 0) continue;
    const known = objects.flatMap((object) => [...object.fields.keys()]);
    throw new Error(
      `rateLimit's \`by\` names "${path}", but there is no "${key}" there.${didYouMean(key, known)}`,
    );
  }
  if (!kinds.some(({ is }) => is === "object" || is === "list" || is === "file")) return;
  defaults.refuse(
    "rateLimitByOneValue",
    `${actionLabel(action)}: rateLimit's \`by\` names "${path}", which is not one value, so a caller can get a new ` +
      `count by changing any part of it. Name one field, as in "${path}.email", or give a function.`,
  );
}

function kindsOf(shape: Shape | undefined): Shape["kind"][] {
  const kinds = new Set(shape && [shape.kind]);
  for (const kind of kinds)
    if (kind.is === "union") for (const option of kind.options) kinds.add(option.kind);
  return [...kinds];
}
