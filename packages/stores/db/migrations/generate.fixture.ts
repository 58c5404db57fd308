import type { Sql } from "postgres";
import { temporaryFolder } from "../../../../tests/temporary-folder.fixture.ts";
import { readMigrations } from "./files.ts";
import { type GeneratedMigration, type GenerateOptions, generateMigration } from "./generate.ts";
import { migrate } from "./migrate.ts";
import type { MigrationSet } from "./migration.ts";

type Exports = Record<string, unknown>;

export function generate(
  dir: string,
  exports: Exports,
  options: Partial<GenerateOptions> = {},
): Promise<GeneratedMigration | undefined> {
  return generateMigration({
    dir,
    schema: { exports },
    servers: { testUrl: process.env["TEST_DATABASE_URL"] },
    ...options,
  });
}

export async function setIn(dir: string): Promise<MigrationSet> {
  return { source: "app", migrations: await readMigrations(dir) };
}

/** Generates and applies a migration, in a new folder if none is given. Returns the folder. */
export async function migrateTo(sql: Sql, exports: Exports, dir = temporaryFolder()): Promise<string> {
  await generate(dir, exports);
  await migrate(sql, [await setIn(dir)]);
  return dir;
}

/** What a database holds, read in another way than the generator reads it. */
export async function catalog(sql: Sql): Promise<string[]> {
  const rows = await sql`
    with spaces as (select oid, nspname from pg_namespace where nspname !~ '^(pg_|information_schema|nuncio|drizzle)')
    select nspname::text from spaces
    union select concat_ws(' ', relname, relkind, relrowsecurity) from pg_class
      where relnamespace in (select oid from spaces) and relkind <> 'S'
    union select concat_ws(' ', table_name, column_name, udt_name, character_maximum_length, numeric_precision, is_nullable,
        regexp_replace(column_default, '^nextval.*', 'serial'), generation_expression, identity_generation)
      from information_schema.columns where table_schema in (select nspname from spaces)
    union select conname || pg_get_constraintdef(oid) from pg_constraint
      where contype <> 'n' and connamespace in (select oid from spaces)
    union select indexdef from pg_indexes where schemaname in (select nspname from spaces)
    union select viewname || definition from pg_views where schemaname in (select nspname from spaces)
    union select enumtypid::regtype || string_agg(enumlabel, ',' order by enumsortorder) from pg_enum
      where enumtypid in (select oid from pg_type where typnamespace in (select oid from spaces)) group by enumtypid
    union select concat_ws(' ', policyname, qual) from pg_policies
    union select pg_get_triggerdef(oid) from pg_trigger where not tgisinternal
    order by 1`.values();
  return rows.flat();
}
