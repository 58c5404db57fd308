import { sql } from "drizzle-orm";
import type { SessionData } from "../../../app/public.ts";
import { deleteGrants, type Grant } from "./grants.ts";
import type { OAuthSettings } from "./options.ts";
import { hashOf, newSecret } from "./secrets.ts";
import { jsonb, nowPlus, queryRows } from "./tables.ts";

export const ACCESS_PREFIX = "mcp_at_";
const REFRESH_PREFIX = "mcp_rt_";

export interface Tokens {
  access_token: string;
  token_type: "Bearer";
  expires_in: number;
  refresh_token: string;
  scope: string | undefined;
}

/** A grant's refresh tokens all begin alike, so any spent one is recognised though only the newest is kept. */
export function familyOf(refreshToken: string): string {
  return refreshToken.split(".", 1).join();
}

/**
 * Spends the refresh token, or with none the code, for new tokens. Returns undefined if it was already spent.
 * It is one statement, so of several nodes that race, one wins.
 */
export async function issueTokens(
  { accessTtl, grantTtl }: OAuthSettings,
  grant: Grant,
  scopes: string[],
  spent?: string,
): Promise<Tokens | undefined> {
  const family = spent ? familyOf(spent) : REFRESH_PREFIX + newSecret();
  const refresh = `${family}.${newSecret()}`;
  const access = ACCESS_PREFIX + newSecret();
  const [issued] = await queryRows<{ seconds: number }>(sql`
    with rotated as (
      update nuncio.mcp_grants
      set family_hash = ${hashOf(family)}, refresh_hash = ${hashOf(refresh)},
        expires_at = ${spent ? sql`expires_at` : nowPlus(grantTtl)}
      where id = ${grant.id} and refresh_hash is not distinct from ${spent ? hashOf(spent) : null}::text
      returning id, expires_at
    ), superseded as (
      -- The token before this one stays, for requests that are under way.
      delete from nuncio.mcp_access_tokens where hash in (
        select hash from nuncio.mcp_access_tokens where grant_id = (select id from rotated)
        order by issued_at desc offset 1
      )
    )
    insert into nuncio.mcp_access_tokens (hash, grant_id, scopes, expires_at)
    select ${hashOf(access)}, id, ${jsonb(scopes)}, least(expires_at, ${nowPlus(accessTtl)}) from rotated
    returning floor(extract(epoch from expires_at - now()))::int as seconds`);
  if (!issued) return undefined;
  const scope = scopes.join(" ") || undefined;
  return {
    access_token: access,
    token_type: "Bearer",
    expires_in: issued.seconds,
    refresh_token: refresh,
    scope,
  };
}

export interface Access {
  grantId: string;
  data: SessionData;
  scopes: string[];
  expiresAt: number;
}

export async function findAccess(token: string, resource: string): Promise<Access | undefined> {
  const [access] = await queryRows<Access>(sql`
    select grants.id as "grantId", grants.session_data as data, tokens.scopes,
      extract(epoch from tokens.expires_at)::float8 * 1000 as "expiresAt"
    from nuncio.mcp_access_tokens tokens join nuncio.mcp_grants grants on grants.id = tokens.grant_id
    where tokens.hash = ${hashOf(token)} and tokens.expires_at > now() and grants.resource = ${resource}`);
  return access;
}

/** Either kind of token ends its whole grant, if that is this client's. */
export async function revokeToken(token: string, clientId: string): Promise<void> {
  await deleteGrants(sql`
    client_id = ${clientId} and (
      family_hash = ${hashOf(familyOf(token))}
      or id = (select grant_id from nuncio.mcp_access_tokens where hash = ${hashOf(token)})
    )`);
}
