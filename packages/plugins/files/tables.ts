import { and, eq, isNotNull, isNull, type SQL, sql } from "drizzle-orm";
import { bigint, pgSchema, text, timestamp, uuid } from "drizzle-orm/pg-core";
import { z } from "zod";
import { currentTenant } from "../../data/index.ts";

/** What is known of a file. Its bytes never change. */
export interface StoredFile {
  /** A UUID. Keep it in a table of your own. */
  id: string;
  /** For display and downloads. It is never part of a path. */
  name: string;
  /** The media type, found from the bytes. */
  type: string;
  /** In bytes. */
  size: number;
  createdAt: Date;
}

const time = (name: string) => timestamp(name, { withTimezone: true });
const nuncio = pgSchema("nuncio");

export const fileRows = nuncio.table("files", {
  id: uuid().primaryKey(),
  tenant: text(),
  /** Where the bytes are in the storage. Null until a direct upload is completed. */
  key: text(),
  name: text().notNull(),
  type: text().notNull(),
  size: bigint({ mode: "number" }).notNull(),
  createdAt: time("created_at").notNull().defaultNow(),
  completeBy: time("complete_by"),
});

export type FileRow = typeof fileRows.$inferSelect;

/** Each row says: at this time, remove these bytes, unless a file has them. */
export const removals = nuncio.table("file_removals", {
  id: bigint({ mode: "number" }).primaryKey().generatedAlwaysAsIdentity(),
  key: text().notNull(),
  dueAt: time("due_at").notNull().defaultNow(),
});

export const migrations = [
  {
    name: "0001_files",
    // A trigger schedules the removal, so that it also follows the cascade from a dropped tenant.
    up: `
      create table nuncio.files (
        id uuid primary key,
        tenant text references nuncio.tenants (name) on delete cascade,
        key text unique,
        name text not null,
        type text not null,
        size bigint not null,
        created_at timestamptz not null default now(),
        complete_by timestamptz
      );
      create index on nuncio.files (tenant) where tenant is not null;
      create index on nuncio.files (complete_by) where key is null;
      create table nuncio.file_removals (
        id bigint primary key generated always as identity,
        key text not null,
        due_at timestamptz not null default now()
      );
      create index on nuncio.file_removals (due_at);
      create table nuncio.file_storage (database_id uuid primary key, folder_id text);
      insert into nuncio.file_storage values (gen_random_uuid());
      create function nuncio.schedule_file_removal() returns trigger language plpgsql as $$
        begin
          insert into nuncio.file_removals (key) values (old.key);
          return null;
        end $$;
      create trigger schedule_removal after delete on nuncio.files
        for each row when (old.key is not null) execute function nuncio.schedule_file_removal();`,
    down: `
      drop table nuncio.files, nuncio.file_removals, nuncio.file_storage;
      drop function nuncio.schedule_file_removal`,
  },
];

const idSchema = z.guid();

/** Postgres would fail the whole transaction for an id that is no UUID. */
export function hasId(id: string): SQL {
  return idSchema.safeParse(id).success ? eq(fileRows.id, id) : sql`false`;
}

/** Matches this file or upload only if it belongs to the current tenant, or to none outside a tenant. */
export function isOwn(id: string, state: "file" | "upload"): SQL | undefined {
  // An empty column holds null, which finds no file.
  if (typeof id === "object" && id !== null) throw new TypeError("Expected a file's id, and got an object.");
  const tenant = currentTenant();
  return and(
    hasId(id),
    tenant === undefined ? isNull(fileRows.tenant) : eq(fileRows.tenant, tenant),
    state === "file" ? isNotNull(fileRows.key) : isOpenUpload,
  );
}

export const isOpenUpload: SQL = sql`(${fileRows.key} is null and ${fileRows.completeBy} > now())`;

export function toStoredFile({ id, name, type, size, createdAt }: FileRow): StoredFile {
  return { id, name, type, size, createdAt };
}
