import { and, desc, eq, isNull, lt, or, type SQL, sql } from "drizzle-orm";
import { z } from "zod";
import { api, ErrorType, type SessionData, TypedError } from "../../../app/public.ts";
import { expiredTokenError, type Grant, invalidTokenError } from "../scheme.ts";
import { scopeSchema } from "../scope.ts";
import { keys } from "./table.ts";

/** What is known of a key. The key itself is not stored. */
export interface ApiKey {
  /** The part of the key after its prefix, up to the next `_`. It is no secret. */
  id: string;
  name: string;
  state: "active" | "expired" | "revoked";
  /** The session data of its calls. */
  as: SessionData;
  scopes: string[];
  createdAt: Date;
  expiresAt: Date | null;
  /** To within a minute. */
  lastUsedAt: Date | null;
  revokedAt: Date | null;
}

/** A key to make. */
export interface NewKey {
  /** Says who has it, or what it is for. */
  name: string;
  /** The session data of its calls, stored as JSON. */
  as: SessionData;
  scopes?: readonly string[] | undefined;
  /** Never, unless set. */
  expiresAt?: Date | undefined;
}

/** Narrows to the keys whose session data has these fields. */
export interface Owner {
  as?: Partial<SessionData> | undefined;
}

const newKeySchema = z.strictObject({
  name: z.string("Give the key a name").trim().min(1, "Give the key a name").max(200),
  as: z.record(z.string(), z.unknown(), "Expected session data, as an object"),
  scopes: z.array(scopeSchema).default([]),
  expiresAt: z
    .date()
    .refine((date) => date.getTime() > Date.now(), "It must be in the future")
    .optional(),
});

const LAST_USED_PRECISION_MS = 60_000;

export async function createKey(prefix: string, given: NewKey): Promise<ApiKey & { key: string }> {
  const { data: fields, error } = newKeySchema.safeParse(given);
  if (error) {
    const [key, problem] = [error.issues[0]?.path[0]?.toString(), error.issues[0]?.message];
    throw new TypedError({ type: ErrorType.VALIDATION, key, message: `${key ?? "The key"}: ${problem}.` });
  }
  const id = randomHex(8);
  const key = `${prefix}_${id}_${randomHex(24)}`;
  const { name, expiresAt } = fields;
  const scopes = [...new Set(fields.scopes)];
  const [row] = await api.db.db
    .insert(keys)
    .values({ id, prefix, hash: hashOf(key), name, data: given.as, scopes, expiresAt })
    .returning();
  if (!row) throw new Error("The key was not stored.");
  return { key, ...describe(row) };
}

export async function listKeys(prefix: string, owner: Owner): Promise<ApiKey[]> {
  const rows = await api.db.db
    .select()
    .from(keys)
    .where(ownedBy(prefix, owner))
    .orderBy(desc(keys.createdAt));
  return rows.map(describe);
}

/** The transaction makes sure that open sockets are notified, even if this process dies first. */
export function revokeKey(prefix: string, id: string, owner: Owner): Promise<ApiKey> {
  return api.db.transaction(async () => {
    const [row] = await api.db.db
      .update(keys)
      .set({ revokedAt: sql`coalesce(${keys.revokedAt}, now())` })
      .where(and(eq(keys.id, id), ownedBy(prefix, owner)))
      .returning();
    if (!row) throw new TypedError({ type: ErrorType.NOT_FOUND, message: "There is no key with this id." });
    await api.pubsub.sessionChanged(sessionId(id));
    return describe(row);
  });
}

/** Nothing is cached, so a key is refused on every node from the moment that it is revoked. */
export async function verifyKey(key: string): Promise<Grant | TypedError> {
  const [row] = await api.db.db
    .select()
    .from(keys)
    .where(eq(keys.hash, hashOf(key)));
  if (!row) return invalidTokenError("The key is not one that this app issued.");
  const { id, state, as: data, scopes, expiresAt, lastUsedAt } = describe(row);
  if (state === "revoked") return invalidTokenError("The key has been revoked.");
  if (state === "expired") return expiredTokenError("key");
  if (Date.now() - (lastUsedAt?.getTime() ?? 0) > LAST_USED_PRECISION_MS) await recordUse(id);
  return { id: sessionId(id), data, scopes, expiresAt: expiresAt ?? undefined };
}

async function recordUse(id: string): Promise<void> {
  const now = new Date();
  // Of many calls at once, only the first writes.
  const isDue = or(
    isNull(keys.lastUsedAt),
    lt(keys.lastUsedAt, new Date(now.getTime() - LAST_USED_PRECISION_MS)),
  );
  try {
    await api.db.db
      .update(keys)
      .set({ lastUsedAt: now })
      .where(and(eq(keys.id, id), isDue));
  } catch (err) {
    api.logger.warn({ err, keyId: id }, "A key's last use could not be recorded");
  }
}

function ownedBy(prefix: string, { as }: Owner): SQL | undefined {
  // JSON would drop such a field, and what was left would match other people's keys.
  if (as && Object.values<unknown>(as).includes(undefined))
    throw new TypeError("A field of `as` is undefined.");
  return and(eq(keys.prefix, prefix), as && sql`${keys.data} @> ${JSON.stringify(as)}::text::jsonb`);
}

function describe(row: typeof keys.$inferSelect): ApiKey {
  const { id, name, data, scopes, createdAt, expiresAt, lastUsedAt, revokedAt } = row;
  const hasExpired = expiresAt !== null && expiresAt.getTime() <= Date.now();
  const state = revokedAt ? "revoked" : hasExpired ? "expired" : "active";
  return { id, name, state, as: data, scopes, createdAt, expiresAt, lastUsedAt, revokedAt };
}

function sessionId(id: string): string {
  return `key:${id}`;
}

function randomHex(bytes: number): string {
  return Buffer.from(crypto.getRandomValues(new Uint8Array(bytes))).toString("hex");
}

/** A key has 192 random bits, so a slow hash would add nothing. */
function hashOf(key: string): string {
  return Bun.SHA256.hash(key, "hex");
}
