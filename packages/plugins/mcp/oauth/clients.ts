import { sql } from "drizzle-orm";
import { jsonb, nowPlus, queryRows } from "./tables.ts";

export interface Client {
  id: string;
  name: string | null;
  redirectUris: string[];
  /** Null for a public client. */
  secretHash: string | null;
}

const DAY_MS = 24 * 60 * 60 * 1000;
const UNUSED_CLIENT_TTL_MS = 7 * DAY_MS;
const CLIENT_TTL_AFTER_GRANT_MS = 365 * DAY_MS;
const MAX_UNUSED_CLIENTS = 10_000;

/** Anyone may register, so the oldest unused clients make room: a flood neither fills the table nor closes it. */
export async function saveClient({ id, name, redirectUris, secretHash }: Client): Promise<void> {
  await queryRows(sql`
    with evicted as (
      delete from nuncio.mcp_clients
      where not is_used and id in (
        select id from nuncio.mcp_clients where not is_used order by expires_at desc offset ${MAX_UNUSED_CLIENTS - 1}
      )
    )
    insert into nuncio.mcp_clients (id, name, redirect_uris, secret_hash, expires_at)
    values (${id}, ${name}, ${jsonb(redirectUris)}, ${secretHash}, ${nowPlus(UNUSED_CLIENT_TTL_MS)})`);
}

export async function findClient(id: string): Promise<Client | undefined> {
  if (!/^[\da-f-]{36}$/.test(id)) return undefined;
  const [client] = await queryRows<Client>(sql`
    select id, name, redirect_uris as "redirectUris", secret_hash as "secretHash"
    from nuncio.mcp_clients where id = ${id} and expires_at > now()`);
  return client;
}

/** A client that a user has allowed is never evicted, and outlives the grant. */
export async function markClientUsed(id: string, grantTtl: number): Promise<void> {
  await queryRows(sql`
    update nuncio.mcp_clients
    set is_used = true, expires_at = greatest(expires_at, ${nowPlus(grantTtl + CLIENT_TTL_AFTER_GRANT_MS)})
    where id = ${id}`);
}
