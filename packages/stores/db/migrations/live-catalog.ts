import type { Sql } from "postgres";
import { TENANT_SCHEMA } from "../tenants/placeholder.ts";
import { findJournalTables } from "./adopt/kit-journal.ts";
import { areAlike } from "./catalog/differences.ts";
import { type Catalog, catalogOf, type DatabaseObject, keyOf, tableKeyOf } from "./catalog/objects.ts";
import { readCatalog } from "./catalog/read-catalog.ts";

/** The catalogue of the app's own database, without its tenants and drizzle-kit's journal. It can write nothing. */
export async function readLiveCatalog(pool: Sql): Promise<Catalog> {
  using sql = await pool.reserve();
  await sql.unsafe("begin isolation level repeatable read read only");
  try {
    const tenants = await sql`select schemaname from pg_tables where tablename = 'nuncio_ledger'`.values();
    const journals = (await findJournalTables(sql)).map((journal) =>
      keyOf({ ...journal, kind: "table", table: "" }),
    );
    const catalog = await readCatalog(sql, tenants.flat());
    return filtered(
      catalog,
      (object) => !journals.includes(object.key) && !journals.includes(tableKeyOf(object)),
    );
  } finally {
    await sql.unsafe("rollback");
  }
}

/**
 * What of `live` is the app's: what is in `public` or in a schema that the `known` catalogues have, and what that needs.
 * Other schemas may be those of a hosting service, or of another app.
 */
export function ownPart(live: Catalog, ...known: Catalog[]): Catalog {
  const schemas = new Set([
    "public",
    ...known.flatMap((catalog) => [...catalog.values()].map(({ schema }) => schema)),
  ]);
  const columns = Map.groupBy(
    [...live.values()].filter(({ column }) => column),
    tableKeyOf,
  );
  const own = new Set(
    filtered(live, ({ schema, key }) => schemas.has(schema) || known.some((each) => each.has(key))).keys(),
  );
  // A set's loop also visits what is added meanwhile.
  for (const key of own) {
    for (const needed of live.get(key)?.dependsOn ?? []) own.add(needed);
    for (const column of columns.get(key) ?? []) own.add(column.key);
  }
  return filtered(live, ({ key }) => own.has(key));
}

export function withoutTenant(scratch: Catalog): Catalog {
  return filtered(scratch, ({ schema }) => schema !== TENANT_SCHEMA);
}

export function filtered(catalog: Catalog, isKept: (object: DatabaseObject) => boolean): Catalog {
  return catalogOf([...catalog.values()].filter(isKept));
}

/** For objects of two servers. Before version 16, Postgres prints each column of a view with its table. */
export function areAlikeAcrossVersions(a: DatabaseObject, b: DatabaseObject): boolean {
  const bare = (view: DatabaseObject): DatabaseObject => ({
    ...view,
    definition: view.definition.replace(/("[^"]+"|\b[a-z_]\w*)\./g, ""),
  });
  return areAlike(a, b) || (a.kind === "view" && areAlike(bare(a), bare(b)));
}
