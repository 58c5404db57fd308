import { jsonb, pgSchema, text, timestamp } from "drizzle-orm/pg-core";
import type { SessionData } from "../../../app/public.ts";

const time = (name: string) => timestamp(name, { withTimezone: true });

export const keys = pgSchema("nuncio").table("api_keys", {
  id: text().primaryKey(),
  prefix: text().notNull(),
  hash: text().notNull(),
  name: text().notNull(),
  data: jsonb().$type<SessionData>().notNull(),
  scopes: text().array().notNull(),
  createdAt: time("created_at").notNull().defaultNow(),
  expiresAt: time("expires_at"),
  lastUsedAt: time("last_used_at"),
  revokedAt: time("revoked_at"),
});

export const migrations = [
  {
    name: "0001_api_keys",
    up: `
      create table nuncio.api_keys (
        id text primary key,
        prefix text not null,
        hash text not null unique,
        name text not null,
        data jsonb not null,
        scopes text[] not null,
        created_at timestamptz not null default now(),
        expires_at timestamptz,
        last_used_at timestamptz,
        revoked_at timestamptz
      );
      create index on nuncio.api_keys using gin (data jsonb_path_ops);`,
    down: "drop table nuncio.api_keys",
  },
];
