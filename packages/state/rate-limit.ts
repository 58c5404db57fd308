import { z } from "zod";
import {
  type ActionMiddleware,
  activeScope,
  type Connection,
  checkAgainst,
  ErrorType,
  isRecord,
  loadChecks,
  requireInput,
  TypedError,
  toJson,
  useService,
} from "../core/index.ts";
import { callerOf } from "./caller-of.ts";
import { stateKey } from "./state.ts";

export interface RateLimitOptions {
  /** How many calls a window admits. */
  max: number;
  /** The window's length in milliseconds. It starts with its first call. */
  window: number;
  /** Counts per value of this input, in place of per caller. */
  by?: string;
}

const rule = z.strictObject({
  max: z.int().positive(),
  window: z.int().positive(),
  by: z.string().optional(),
});

/** Refuses calls over a limit as `RATE_LIMITED`. Each action has its own count, shared by all nodes. */
export function rateLimit(options: RateLimitOptions): ActionMiddleware {
  const { max, window, by } = checkAgainst(rule, options, "rateLimit");

  async function count(connection: Connection, subject: unknown): Promise<void> {
    const { stores, cipher } = useService(stateKey);
    // A keyed hash, so that the store gives away neither addresses nor secret inputs.
    const key = cipher.fingerprint(toJson([connection.action, max, window, by, subject]));
    const wait = await stores.rates.consume(key, max, window);
    if (wait === 0) return;
    const retryAfter = Math.ceil(wait / 1000);
    const message = `Too many calls. Try again in ${retryAfter} s.`;
    throw new TypedError({ type: ErrorType.RATE_LIMITED, message, retryAfter });
  }

  const openapi = { errors: [ErrorType.RATE_LIMITED] };
  if (by === undefined) return { openapi, guard: (connection) => count(connection, callerOf(connection)) };
  const middleware: ActionMiddleware = {
    openapi,
    before(params, connection) {
      const value = isRecord(params) ? params[by] : undefined;
      return count(
        connection,
        value === undefined ? callerOf(connection) : [...inTenant(), "value", sameness(value)],
      );
    },
  };
  loadChecks.set(middleware, (action) => requireInput(action, by, "rateLimit's `by`"));
  return middleware;
}

/** The same id or email means something else in each tenant. */
function inTenant(): string[] {
  const tenant = activeScope()?.tenant;
  return tenant ? [tenant.key] : [];
}

/** Another spelling of an email, or a row that has changed, must not start a new count. */
function sameness(value: unknown): unknown {
  if (typeof value === "string") return value.trim().toLowerCase();
  return isRecord(value) && "id" in value ? value["id"] : value;
}
