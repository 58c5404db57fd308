import { Column, type DriverValueDecoder, is, type SQL, sql } from "drizzle-orm";
import { PgArray, PgCustomColumn } from "drizzle-orm/pg-core";
import { parseRecord, parserOfType } from "./postgres-text.ts";

/** A column or an extra of a related row. */
export interface NestedField {
  key: string;
  value: Column | SQL;
  decoder: DriverValueDecoder<unknown, unknown>;
}

/**
 * The fields of a related row as the text of one record, and the function that reads it back.
 * In a record each value is printed as for a flat select, while JSON would round numbers and respell dates.
 */
export function nestedRow(fields: NestedField[]): {
  sql: SQL;
  read(text: string): Record<string, unknown>;
} {
  const selected: (Column | SQL)[] = [];
  const readers = fields.map(({ key, value, decoder }) => {
    const type = declaredType(value);
    const index = selected.length;
    if (type) selected.push(value);
    else selected.push(resolved(value), typeNameOf(value));
    return { key, decoder, index, parse: type ? parserOfType(type) : undefined };
  });
  return {
    sql: sql`row(${sql.join(selected, sql`, `)})::text`,
    read(record) {
      const texts = parseRecord(record);
      const row: Record<string, unknown> = {};
      for (const { key, decoder, index, parse } of readers) {
        const text = texts[index] ?? null;
        const value = text === null ? null : (parse ?? parserOfType(texts[index + 1] ?? ""))(text);
        row[key] = value === null ? null : decoder.mapFromDriverValue(value);
      }
      return row;
    },
  };
}

/** Undefined where only Postgres knows: a custom column may name an alias or a domain. */
function declaredType(value: Column | SQL): string | undefined {
  if (!is(value, Column) || is(value, PgCustomColumn)) return undefined;
  if (!is(value, PgArray)) return value.getSQLType();
  const element = declaredType(value.baseColumn);
  return element && `${element}[]`;
}

/** As in a select list, a bare parameter becomes text and a domain becomes its base type. */
function resolved(value: Column | SQL): SQL {
  return sql`coalesce(${value}, null)`;
}

function typeNameOf(value: Column | SQL): SQL {
  if (is(value, PgArray)) return sql`pg_typeof(${resolved(sql`${value}[1]`)})::text || '[]'`;
  // The expression must not run a second time.
  return sql`pg_typeof(case when false then ${value} end)`;
}
