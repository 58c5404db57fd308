import type { Sql } from "postgres";
import {
  type Catalog,
  catalogOf,
  type DatabaseObject,
  keyOf,
  type ObjectName,
  type SequenceOptions,
  tableKeyOf,
} from "./objects.ts";
import { CASTS_QUERY, DEPENDENCIES_QUERY, OBJECTS_QUERY, SETTINGS_QUERY } from "./queries.ts";
import { columnDefinition, enumDefinition, sequenceClauses } from "./statements.ts";

/** One connection, which is in a transaction. */
export type Session = Pick<Sql, "unsafe">;

interface Row extends ObjectName {
  ids: string[];
  definition: string;
  details: Partial<DatabaseObject> & { position?: number; sequence?: SequenceOptions & { type: string } };
}

/** So that every name is written with its schema, and every value in one way, whatever the role has set. */
const SETTINGS = `
  savepoint read_catalog; set local search_path = ''; set local timezone = 'UTC'; set local datestyle = 'ISO';
  set local intervalstyle = 'postgres'; set local bytea_output = 'hex'; set local extra_float_digits = 1;
  set local jit = off`;

/** Everything of the app's in a database, but for the schemas in `without`. It changes nothing. */
export async function readCatalog(sql: Session, without: string[] = []): Promise<Catalog> {
  await sql.unsafe(SETTINGS);
  const rows = await sql.unsafe<Row[]>(OBJECTS_QUERY, [without]);
  const dependencies = await sql.unsafe<{ from: string; to: string }[]>(DEPENDENCIES_QUERY);
  const settings = await sql.unsafe<{ id: string; sql: string }[]>(SETTINGS_QUERY);
  await sql.unsafe("rollback to read_catalog; release read_catalog");

  const byId = new Map<string, DatabaseObject>();
  const inOrder = rows.toSorted((a, b) => (a.details.position ?? 0) - (b.details.position ?? 0));
  const objects = inOrder.map((row) => {
    const object = toObject(row);
    for (const id of row.ids) byId.set(id, object);
    return object;
  });
  // A column of a view or of a composite type stands for the whole.
  const find = (id: string): DatabaseObject | undefined =>
    byId.get(id) ?? byId.get(id.split(" ", 2).join(" "));
  for (const { from, to } of dependencies) {
    const [object, needed] = [find(from), find(to)];
    if (!object || !needed || object === needed || object.dependsOn.includes(needed.key)) continue;
    // A sequence that a column owns, and a table that is partitioned by one, still come before the column.
    if (needed.kind === "column" && ["sequence", "table"].includes(object.kind)) continue;
    object.dependsOn.push(needed.key);
  }
  for (const setting of settings) {
    const object = byId.get(setting.id);
    if (object) object.settings = [...(object.settings ?? []), setting.sql];
  }
  return catalogOf(objects);
}

function toObject({ ids: _, details: { position: __, sequence, ...details }, ...row }: Row): DatabaseObject {
  const { column, values } = details;
  const definition =
    (column && columnDefinition(column)) ??
    (values && enumDefinition(values)) ??
    (sequence && [`AS ${sequence.type}`, ...sequenceClauses(sequence)].join(" ")) ??
    row.definition;
  return { ...row, ...details, key: keyOf(row), definition, dependsOn: row.table ? [tableKeyOf(row)] : [] };
}

/** Each as `integer to bigint`. */
export async function readCasts(sql: Session): Promise<Set<string>> {
  await sql.unsafe(SETTINGS);
  const rows = await sql.unsafe(CASTS_QUERY).values();
  await sql.unsafe("rollback to read_catalog; release read_catalog");
  return new Set(rows.flat());
}
