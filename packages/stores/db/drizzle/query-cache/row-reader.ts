import { Column, type DriverValueDecoder, getTableName, is, SQL, Subquery } from "drizzle-orm";
import type { SelectedFieldsOrdered } from "drizzle-orm/pg-core";

export type RowReader = (values: unknown[]) => Record<string, unknown>;

interface Group {
  entries: Entry[];
  /** The column whose null makes the whole group null, as for a left join that found no row. */
  nullKey?: string | undefined;
}

interface Entry {
  key: string;
  index: number;
  decoder?: DriverValueDecoder<unknown, unknown>;
  group?: Group;
}

/** Gives the rows that Drizzle's `mapResultRow` does. That works out the same things again for each value. */
export function rowReader(fields: SelectedFieldsOrdered, isNeverNull?: Record<string, boolean>): RowReader {
  const root: Group = { entries: [] };
  const tablesOf = new Map<Group, string>();
  for (const [index, { path, field }] of fields.entries()) {
    let group = root;
    for (let depth = 0; depth < path.length - 1; depth++) group = groupIn(group, path[depth] ?? "");
    const key = path.at(-1) ?? "";
    group.entries.push({ key, index, decoder: decoderOf(field) });
    if (!isNeverNull || path.length !== 2 || !is(field, Column)) continue;
    const table = getTableName(field.table);
    if (!tablesOf.has(group)) group.nullKey = isNeverNull[table] ? undefined : key;
    else if (tablesOf.get(group) !== table) group.nullKey = undefined;
    tablesOf.set(group, table);
  }
  return (values) => read(root, values);
}

/** The fields of a group are next to each other. */
function groupIn({ entries }: Group, key: string): Group {
  const last = entries.at(-1);
  if (last?.key === key && last.group) return last.group;
  const group = { entries: [] };
  entries.push({ key, index: -1, group });
  return group;
}

function decoderOf(field: SelectedFieldsOrdered[number]["field"]): DriverValueDecoder<unknown, unknown> {
  if (is(field, Column)) return field;
  const fragment = is(field, SQL) ? field : is(field, Subquery) ? field._.sql : field.sql;
  return Reflect.get(fragment, "decoder");
}

function read({ entries }: Group, values: unknown[]): Record<string, unknown> {
  const row: Record<string, unknown> = {};
  for (const { key, index, decoder, group } of entries) {
    if (group) {
      const inner = read(group, values);
      row[key] = group.nullKey !== undefined && inner[group.nullKey] === null ? null : inner;
    } else {
      const value = values[index];
      row[key] = value === null ? null : decoder?.mapFromDriverValue(value);
    }
  }
  return row;
}
