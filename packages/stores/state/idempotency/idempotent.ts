import { z } from "zod";
import {
  type ActionMiddleware,
  badRequest,
  type Call,
  type Connection,
  currentScope,
  type Duration,
  ErrorType,
  functionSchema,
  loadChecks,
  parseOptions,
  tenantRoles,
  useService,
  zDuration,
} from "../../../core/index.ts";
import { databaseKey, transactionWrappers } from "../../db/index.ts";
import { callerIdentity } from "../caller-identity.ts";
import { entryKey, ttlSchema } from "../entry-key.ts";
import { runOncePerCommit } from "./commit-record.ts";
import { hashInputs } from "./digest.ts";
import { IdempotencyLock, type KeyTerms } from "./lock.ts";
import { captureResult, replayResult } from "./stored-result.ts";

export interface IdempotentOptions {
  /** How long a result is kept: a day unless set, and 30 days at most. */
  ttl?: Duration;
  /** How long until the key of a process that has died is free again: 10 seconds unless set. */
  lease?: Duration;
  /** Whose keys they are, such as the user's id. Unless set, or if it returns undefined: the session, or the address. */
  owner?: (connection: Connection) => Owner | Promise<Owner>;
}

type Owner = string | number | bigint | null | undefined;

const optionsSchema = z.strictObject({
  ttl: zDuration(ttlSchema).default(24 * 60 * 60 * 1000),
  lease: zDuration(ttlSchema.min(100)).default(10_000),
  owner: functionSchema<IdempotentOptions["owner"]>().optional(),
});

const MAX_KEY_LENGTH = 255;

/** The calls that are inside an `idempotent()` now. An action may list one after the config's. */
const callsInside = new WeakSet<Call>();

/**
 * A call that repeats the caller's `Idempotency-Key` gets the first result, and does not run again.
 *
 * With the `transaction` middleware, the key and the result commit together with the work. By default a result is kept
 * for a day, the lease is 10 seconds, and a key belongs to the session or the address.
 *
 * Params are compared as they were sent, with their keys in any order. A file is compared by its name, type and bytes,
 * and a `rawBody` by its bytes. A retry waits for a running call, within its own timeout. An `around` that is listed
 * earlier gets a repeated result in JSON form. The store holds only a hash of the key, and, encrypted, the result and a
 * hash of the params.
 *
 * With `transaction`, the commit waits up to one second for the body of a `Response`. If the body takes longer and the
 * process then crashes, a retry gets a `CONFLICT` which says that the call succeeded.
 *
 * @example
 * ```ts
 * import { idempotent, signedIn, transaction } from "nuncio";
 *
 * export const middleware = [signedIn, idempotent({ ttl: "1h" }), transaction];
 * ```
 */
export function idempotent(options: IdempotentOptions = {}): ActionMiddleware {
  const { owner, ...times } = parseOptions(optionsSchema, options, "idempotent");
  const middleware: ActionMiddleware = {
    openapi: {
      headers: {
        "Idempotency-Key": "A call that repeats this key gets the first result, and does not run again.",
      },
      errors: [ErrorType.CONFLICT],
    },
    async around(_connection, next) {
      const { call } = currentScope();
      const given = call && keyOf(call);
      if (!call || given === undefined) return next();
      const digest = await hashInputs(call);
      // The pipeline will say what is wrong with the inputs, once the guards have passed.
      if (digest === undefined) return next();
      const key = entryKey("idempotency", call.action, ...ownerOf(call, await owner?.(call)), given);
      const terms = { key, digest, ...times };
      const lock = new IdempotencyLock(call, terms);
      const answer = await lock.take();
      return answer
        ? replayResult(answer, call)
        : runLocked(lock, call, () => runWithTransaction(call, terms, next));
    },
  };
  tenantRoles.set(middleware, "follows");
  loadChecks.set(middleware, ({ isStream }) => {
    if (isStream) throw new Error("A stream has no one result to repeat. Remove idempotent() from it.");
  });
  return middleware;
}

function keyOf(call: Call): string | undefined {
  // The key is the outermost call's. Listed in the config, this also meets streams, and actions that list it too.
  const key =
    call.parent || call.target.isStream || callsInside.has(call) ? undefined : call.caller.idempotencyKey;
  if (key === undefined || (key.length > 0 && key.length <= MAX_KEY_LENGTH)) return key;
  const message = `An idempotency key must have 1 to ${MAX_KEY_LENGTH} characters. A random UUID will do.`;
  throw badRequest(message);
}

function ownerOf(call: Call, owner: unknown): string[] {
  if (owner === undefined || owner === null) return callerIdentity(call);
  const isId =
    typeof owner === "bigint" || Number.isFinite(owner) || (typeof owner === "string" && owner !== "");
  if (isId) return ["owner", String(owner)];
  throw new Error(
    "idempotent's `owner` must give an id, as a string or a number. Otherwise callers would share keys.",
  );
}

/** The transaction is either open already, or begun by a later middleware, if at all. */
async function runWithTransaction(
  call: Call,
  terms: KeyTerms,
  next: () => Promise<unknown>,
): Promise<unknown> {
  callsInside.add(call);
  try {
    if (useService(databaseKey).isInTransaction) return await runOncePerCommit(call, terms, next);
    transactionWrappers.set(call, (work) => runOncePerCommit(call, terms, work));
    return await next();
  } finally {
    callsInside.delete(call);
  }
}

async function runLocked(lock: IdempotencyLock, call: Call, next: () => Promise<unknown>): Promise<unknown> {
  call.wantsLateResult = true;
  let result: unknown;
  try {
    result = await next();
  } catch (error) {
    // A transaction gives up at a time-out while `run` goes on, and a repeat must not run beside that.
    await call.work?.catch(() => {});
    await lock.release();
    throw error;
  }
  const answer = captureResult(result, call);
  const commit = useService(databaseKey).currentTransaction?.willCommit();
  const settled = Promise.all([answer, commit ?? true]).then(([kept, willCommit]) =>
    willCommit ? lock.keep(kept) : lock.release(),
  );
  // An outer transaction cannot commit until this returns, and a body must not be held up for its copy.
  if (!commit && !(result instanceof Response)) await settled;
  return result;
}
