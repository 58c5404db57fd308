import { type SQL, sql } from "drizzle-orm";
import { api, type SessionData } from "../../../app/public.ts";
import { hashOf, newSecret } from "./secrets.ts";
import { jsonb, nowPlus, queryRows } from "./tables.ts";

/** What a user allowed one client. Deleting it ends every token that came from it. */
export interface Grant {
  id: string;
  clientId: string;
  scopes: string[];
  resource: string;
  redirectUri: string;
  codeChallenge: string;
}

const CODE_TTL_MS = 5 * 60_000;

/** Returns the authorization code. The grant expires with it unless it is redeemed. */
export async function createGrant(grant: Omit<Grant, "id">, data: SessionData): Promise<string> {
  const code = newSecret();
  await queryRows(sql`
    insert into nuncio.mcp_grants
      (client_id, session_data, scopes, resource, redirect_uri, code_challenge, code_hash, expires_at)
    values (${grant.clientId}, ${jsonb(data)}, ${jsonb(grant.scopes)}, ${grant.resource}, ${grant.redirectUri},
      ${grant.codeChallenge}, ${hashOf(code)}, ${nowPlus(CODE_TTL_MS)})`);
  return code;
}

/** Finds it whether or not the code is spent. */
export function grantOfCode(code: string, clientId: string): Promise<Grant | undefined> {
  return findGrant(sql`code_hash = ${hashOf(code)}`, clientId);
}

export function grantOfFamily(family: string, clientId: string): Promise<Grant | undefined> {
  return findGrant(sql`family_hash = ${hashOf(family)}`, clientId);
}

async function findGrant(condition: SQL, clientId: string): Promise<Grant | undefined> {
  const [grant] = await queryRows<Grant>(sql`
    select id, client_id as "clientId", scopes, resource, redirect_uri as "redirectUri",
      code_challenge as "codeChallenge"
    from nuncio.mcp_grants where ${condition} and client_id = ${clientId} and expires_at > now()`);
  return grant;
}

export async function deleteGrant({ id }: Grant): Promise<void> {
  await deleteGrants(sql`id = ${id}`);
}

export function sessionIdOf(grantId: string): string {
  return `oauth:${grantId}`;
}

/**
 * Returns how many. The transaction makes sure that their open streams are notified, even if this process
 * dies first.
 */
export function deleteGrants(condition: SQL): Promise<number> {
  return api.db.transaction(async () => {
    const ended = await queryRows<{ id: string }>(
      sql`delete from nuncio.mcp_grants where ${condition} returning id`,
    );
    for (const { id } of ended) await api.pubsub.sessionChanged(sessionIdOf(id));
    return ended.length;
  });
}

/** Compares whole values, as the session stores do. Returns how many grants it ended. */
export function deleteGrantsLikeSessions(match: Partial<SessionData>, except = ""): Promise<number> {
  const equalities = Object.entries(match).map(
    ([key, value]) => sql`session_data -> ${key}::text = ${jsonb(value)}`,
  );
  return deleteGrants(
    sql.join([...equalities, sql`${sessionIdOf("")}::text || id <> ${except}`], sql` and `),
  );
}

/**
 * Signs a user out of every MCP client: it ends each grant whose session data has these fields, and returns how many.
 *
 * Inside a transaction, it takes effect only if that commits.
 *
 * @example
 * ```ts
 * import type { SessionData } from "nuncio";
 * import { revokeGrants } from "nuncio/mcp";
 *
 * declare const user: Partial<SessionData>; // Such as { userId: 1 }.
 *
 * await revokeGrants(user);
 * ```
 */
export async function revokeGrants(match: Partial<SessionData>): Promise<number> {
  if (hasEmptyValue(match)) {
    throw new TypeError(
      "revokeGrants needs session fields to match, such as { userId }, with none undefined or empty.",
    );
  }
  // An app may turn OAuth on in some environments only.
  if ((await queryRows(sql`select 1 where to_regclass('nuncio.mcp_grants') is not null`)).length === 0)
    return 0;
  return deleteGrants(sql`session_data @> ${jsonb(match)}`);
}

/** JSON drops an undefined field, and an empty object is contained in any, so either would match other users. */
function hasEmptyValue(value: unknown): boolean {
  if (typeof value !== "object" || value === null || value instanceof Date) return value === undefined;
  const fields = Object.values(value);
  return fields.length === 0 || fields.some(hasEmptyValue);
}
