import { randomBytes } from "node:crypto";
import { and, eq, gt, lte } from "drizzle-orm";
import { db, fail, secret } from "nuncio";
import { publicUrl } from "nuncio/mail";
import { z } from "zod";
import { accountTokens } from "../schema/account-tokens.ts";
import { type User, users } from "../schema/users.ts";

type Purpose = typeof accountTokens.$inferSelect.purpose;

const INVALID = "This link is not valid any more.";

export const zToken = secret(z.string().min(1, INVALID).max(256, INVALID));

/** Earlier tokens stay valid, so that a stranger who asks for a link cannot void the one that the user has. */
export async function createToken(user: User, purpose: Purpose, { hours }: { hours: number }) {
  const token = randomBytes(32).toString("base64url");
  await db
    .delete(accountTokens)
    .where(and(eq(accountTokens.userId, user.id), lte(accountTokens.expiresAt, new Date())));
  await db.insert(accountTokens).values({
    tokenHash: hash(token),
    userId: user.id,
    purpose,
    credentialsHash: hash(token, user.email, user.passwordHash),
    expiresAt: new Date(Date.now() + hours * 3_600_000),
  });
  return token;
}

/** A link to a view of the page. The token is in the hash, which browsers do not send, so it is in no log. */
export function linkTo(view: Purpose, token: string): string {
  return `${publicUrl("/")}#${view}?token=${token}`;
}

/** Uses up the token, and returns its user. Call it in a transaction, which keeps the user's row locked. */
export async function redeemToken(token: string, purpose: Purpose): Promise<User> {
  // Of two requests with one token, only one gets the row.
  const [row] = await db
    .delete(accountTokens)
    .where(
      and(
        eq(accountTokens.tokenHash, hash(token)),
        eq(accountTokens.purpose, purpose),
        gt(accountTokens.expiresAt, new Date()),
      ),
    )
    .returning();
  if (!row) refuse();
  const [user] = await db.select().from(users).where(eq(users.id, row.userId)).for("no key update");
  if (!user || row.credentialsHash !== hash(token, user.email, user.passwordHash)) refuse();
  return user;
}

function refuse(): never {
  fail("VALIDATION", INVALID, { key: "token", code: "invalid_link" });
}

/** A fast hash is enough, since a token is 256 random bits. */
function hash(...parts: (string | null)[]): string {
  return Bun.SHA256.hash(JSON.stringify(parts), "hex");
}
