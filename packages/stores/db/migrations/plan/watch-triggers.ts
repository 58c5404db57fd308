import { SetupError } from "../../../../core/index.ts";
import { TRIGGER_FUNCTION } from "../../live/triggers.ts";
import { TENANT_SCHEMA } from "../../tenants/placeholder.ts";
import { type Catalog, type DatabaseObject, keyOf, objectLabel, pathOf } from "../catalog/objects.ts";
import type { Session } from "../catalog/read-catalog.ts";
import { qualifiedName, quoteName, storedName } from "../catalog/sql-text.ts";
import type { Snapshot } from "../declared/snapshot-types.ts";
import type { Rename } from "./renames.ts";

interface TableName {
  schema: string;
  name: string;
}

/** A partition and its table, or a table and one that it inherits from. */
interface Inheritance {
  child: DatabaseObject;
  parent: DatabaseObject;
}

/** The events are in the order in which Postgres prints them. */
const TRIGGERS = {
  nuncio_watch: { events: "INSERT OR DELETE OR UPDATE OR TRUNCATE", level: "STATEMENT" },
  nuncio_watch_rows: { events: "INSERT OR DELETE OR UPDATE", level: "ROW" },
};

const INHERITANCE_QUERY = `
  select cn.nspname as schema, c.relname as name, pn.nspname as "parentSchema", p.relname as "parentName"
  from pg_inherits
  join pg_class c on c.oid = inhrelid join pg_namespace cn on cn.oid = c.relnamespace
  join pg_class p on p.oid = inhparent join pg_namespace pn on pn.oid = p.relnamespace
  order by 1, 2`;

/** The triggers for what `watchTables` names. `catalog` has the tables, and `sql` shows which inherit from which. */
export async function watchTriggers(
  sql: Session,
  catalog: Catalog,
  { watched }: Snapshot,
): Promise<DatabaseObject[]> {
  const named = Object.values(watched).map((name) => findTable(catalog, name) ?? refuseMissing(name));
  if (named.length === 0) return [];
  const links = await readInheritance(sql, catalog);
  const covered = withDescendants(named, links);
  const triggers: DatabaseObject[] = [];
  for (const table of covered) {
    // Postgres copies a row trigger to each partition, also to those that are attached later.
    const hasCopy =
      table.kind === "partition" && links.some(({ child, parent }) => child === table && covered.has(parent));
    // A statement trigger fires only for the table that the statement names.
    const hasRelatives =
      table.definition.startsWith("PARTITION") ||
      links.some(({ child, parent }) => child === table || parent === table);
    if (named.includes(table) || !hasCopy) triggers.push(await triggerOn(sql, table, "nuncio_watch"));
    if (hasRelatives && !hasCopy) triggers.push(await triggerOn(sql, table, "nuncio_watch_rows"));
  }
  for (const { key } of triggers) refuseOtherTrigger(catalog.get(key));
  return triggers;
}

/** The keys of the triggers that `actual` has for an earlier snapshot. One on any other table was written by hand. */
export async function formerWatchTriggers(
  sql: Session,
  actual: Catalog,
  { watched }: Snapshot,
  renames: Rename[],
): Promise<string[]> {
  const named = Object.values(watched).flatMap((name) => {
    const key = keyFor("table", name);
    return findTable(actual, renames.find(({ from }) => from.key === key)?.to ?? name) ?? [];
  });
  if (named.length === 0) return [];
  return [...withDescendants(named, await readInheritance(sql, actual))].flatMap(({ schema, name: table }) =>
    Object.keys(TRIGGERS).map((name) => keyOf({ kind: "trigger", schema, table, name })),
  );
}

function keyFor(kind: "table" | "partition", { schema, name }: TableName): string {
  return keyOf({ kind, schema: storedName(schema), table: "", name: storedName(name) });
}

function findTable(catalog: Catalog, name: TableName): DatabaseObject | undefined {
  return catalog.get(keyFor("partition", name)) ?? catalog.get(keyFor("table", name));
}

async function readInheritance(sql: Session, catalog: Catalog): Promise<Inheritance[]> {
  const rows =
    await sql.unsafe<(TableName & { parentSchema: string; parentName: string })[]>(INHERITANCE_QUERY);
  return rows.flatMap((row) => {
    const child = findTable(catalog, row);
    const parent = findTable(catalog, { schema: row.parentSchema, name: row.parentName });
    return child && parent ? [{ child, parent }] : [];
  });
}

/** A query of a table also reads these. A shared migration cannot reach those that are a tenant's. */
function withDescendants(tables: DatabaseObject[], links: Inheritance[]): Set<DatabaseObject> {
  const isTenants = ({ schema }: DatabaseObject): boolean => schema === TENANT_SCHEMA;
  const all = new Set(tables);
  // A set's loop also visits what is added meanwhile.
  for (const table of all) {
    for (const { child, parent } of links)
      if (parent === table && isTenants(child) === isTenants(parent)) all.add(child);
  }
  return all;
}

async function triggerOn(
  sql: Session,
  table: DatabaseObject,
  name: keyof typeof TRIGGERS,
): Promise<DatabaseObject> {
  const { events, level } = TRIGGERS[name];
  const statement = (trigger: string, on: string): string =>
    `CREATE TRIGGER ${trigger} AFTER ${events} ON ${on} FOR EACH ${level} EXECUTE FUNCTION ${TRIGGER_FUNCTION}`;
  // To compare equal with the catalogue's, it must have quotes only where this server puts them.
  const [printed] = await sql.unsafe("select format('%I.%I', $1::text, $2::text) as name", [
    table.schema,
    table.name,
  ]);
  const names = { kind: "trigger", schema: table.schema, table: table.name, name } as const;
  const trigger = { ...names, key: keyOf(names), dependsOn: [table.key] };
  return {
    ...trigger,
    definition: statement(name, printed?.["name"]),
    declared: { ...trigger, definition: statement(quoteName(name), qualifiedName(table.schema, table.name)) },
  };
}

function refuseMissing(name: TableName): never {
  throw new SetupError(
    `watchTables() names the table ${pathOf({ ...name, kind: "table", table: "" })}, which does not exist. ` +
      "Export it from a file in schema/, or create it first in a migration from `nuncio db generate --empty`.",
  );
}

function refuseOtherTrigger(existing: DatabaseObject | undefined): void {
  if (!existing || existing.definition.endsWith(` ${TRIGGER_FUNCTION}`)) return;
  throw new SetupError(
    `The ${objectLabel(existing)} has a name that watchTables() needs. Rename it in a migration from \`nuncio db generate --empty\`.`,
  );
}
