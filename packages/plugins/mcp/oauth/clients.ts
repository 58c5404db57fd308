import { sql } from "drizzle-orm";
import { after, jsonb, rows } from "./tables.ts";

export interface Client {
  id: string;
  name: string | null;
  redirectUris: string[];
  /** Null for a public client. */
  secretHash: string | null;
}

const DAY = 24 * 60 * 60 * 1000;
const UNUSED_LASTS = 7 * DAY;
const OUTLASTS_GRANT_BY = 365 * DAY;
const MOST_UNUSED = 10_000;

/** Anyone may register, so the oldest unused clients make room: a flood neither fills the table nor closes it. */
export async function saveClient({ id, name, redirectUris, secretHash }: Client): Promise<void> {
  await rows(sql`
    with evicted as (
      delete from nuncio.mcp_clients
      where not is_used and id in (
        select id from nuncio.mcp_clients where not is_used order by expires_at desc offset ${MOST_UNUSED - 1}
      )
    )
    insert into nuncio.mcp_clients (id, name, redirect_uris, secret_hash, expires_at)
    values (${id}, ${name}, ${jsonb(redirectUris)}, ${secretHash}, ${after(UNUSED_LASTS)})`);
}

export async function findClient(id: string): Promise<Client | undefined> {
  if (!/^[\da-f-]{36}$/.test(id)) return undefined;
  const [client] = await rows<Client>(sql`
    select id, name, redirect_uris as "redirectUris", secret_hash as "secretHash"
    from nuncio.mcp_clients where id = ${id} and expires_at > now()`);
  return client;
}

/** A client that a user has allowed is never evicted, and outlives the grant. */
export async function keepClient(id: string, grantTtl: number): Promise<void> {
  await rows(sql`
    update nuncio.mcp_clients
    set is_used = true, expires_at = greatest(expires_at, ${after(grantTtl + OUTLASTS_GRANT_BY)})
    where id = ${id}`);
}
