import { type SQL, sql } from "drizzle-orm";
import { api, type Initializer, type Plugin } from "../../../app/public.ts";

export const migrations: NonNullable<Plugin["migrations"]> = [
  {
    name: "0001_oauth",
    up: `
      create table nuncio.mcp_clients (
        id text primary key,
        name text,
        redirect_uris jsonb not null,
        secret_hash text,
        -- Whether a user has ever allowed it.
        is_used boolean not null default false,
        expires_at timestamptz not null
      );
      create index on nuncio.mcp_clients (is_used, expires_at);

      -- One consent. It has a refresh token once its code is spent.
      create table nuncio.mcp_grants (
        id uuid primary key default gen_random_uuid(),
        client_id text not null references nuncio.mcp_clients on delete cascade,
        session_data jsonb not null,
        scopes jsonb not null,
        resource text not null,
        redirect_uri text not null,
        code_challenge text not null,
        code_hash text not null unique,
        family_hash text unique,
        refresh_hash text,
        expires_at timestamptz not null
      );
      create index on nuncio.mcp_grants (client_id);
      create index on nuncio.mcp_grants (expires_at);

      create table nuncio.mcp_access_tokens (
        hash text primary key,
        grant_id uuid not null references nuncio.mcp_grants on delete cascade,
        scopes jsonb not null,
        issued_at timestamptz not null default now(),
        expires_at timestamptz not null
      );
      create index on nuncio.mcp_access_tokens (grant_id);
      create index on nuncio.mcp_access_tokens (expires_at);`,
    down: "drop table nuncio.mcp_access_tokens, nuncio.mcp_grants, nuncio.mcp_clients",
  },
];

export async function queryRows<Row>(query: SQL): Promise<Row[]> {
  return [...(await api.db.db.execute(query))] as Row[]; // Each caller names the columns that it selects.
}

/** As a session is stored: a bigint becomes its text. */
export function jsonb(value: unknown): SQL {
  const text = JSON.stringify(value, (_key, each) => (typeof each === "bigint" ? String(each) : each));
  return sql`${text}::text::jsonb`;
}

/** By the database's clock, which all nodes share. */
export function nowPlus(milliseconds: number): SQL {
  return sql`now() + ${milliseconds}::float8 * interval '1 millisecond'`;
}

const CLEANUP_INTERVAL_MS = 10 * 60_000;

/** It skips locked rows, so that nodes which sweep at once do not wait for each other. */
export async function deleteExpiredRows(): Promise<void> {
  for (const name of ["mcp_access_tokens", "mcp_grants", "mcp_clients"]) {
    const table = sql`nuncio.${sql.identifier(name)}`;
    await queryRows(sql`
      delete from ${table}
      where ctid = any(array(select ctid from ${table} where expires_at <= now() for update skip locked))`);
  }
}

export class ExpiredRowCleanup implements Initializer {
  name = "mcp:oauth-sweeper";
  #timer: Timer | undefined;
  #running: Promise<void> | undefined;

  start(): void {
    this.#timer = setInterval(() => {
      this.#running = deleteExpiredRows().catch((err) =>
        api.logger.warn({ err }, "Could not remove expired OAuth grants"),
      );
    }, CLEANUP_INTERVAL_MS).unref();
  }

  async stop(): Promise<void> {
    clearInterval(this.#timer);
    await this.#running;
  }
}
