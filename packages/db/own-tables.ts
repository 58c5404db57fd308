import type { MigrationSet } from "./migrations/migration.ts";

/** The format of what Nuncio stores in Postgres. A released step is never edited: a change is a new step. */
export const ownTables: MigrationSet = {
  source: "nuncio",
  migrations: [
    {
      name: "0001_state",
      up: `
        create table nuncio.sessions (
          id text primary key,
          data jsonb not null,
          expires_at timestamptz not null
        );
        create index on nuncio.sessions (expires_at);

        -- The columns are those that rate-limiter-flexible expects.
        create table nuncio.rate_counters (
          key varchar(255) primary key,
          points integer not null default 0,
          expire bigint
        );

        -- Items are JSON as text, since jsonb cannot hold a NUL.
        create table nuncio.outbox (
          id uuid primary key,
          kind text not null,
          items text not null,
          due_at timestamptz not null
        );`,
    },
  ],
};
