import { createHash } from "node:crypto";
import { type Column, getTableName, type SQL, sql } from "drizzle-orm";
import { index, type PgTable, uniqueIndex } from "drizzle-orm/pg-core";

const EXTRA_CONFIG = Symbol.for("drizzle:ExtraConfigBuilder");
const MAX_NAME_BYTES = 63;

type ExtraConfig = (columns: unknown) => object;

/** The blind index is a part of the stored value, so no write can leave the two out of step. */
export function storedIndexOf(column: Column): SQL {
  return sql`(${column} ->> 'index')`;
}

/** Adds Postgres's index on it to those that the table declares, where `nuncio db generate` finds it. */
export function declareIndex(table: PgTable, column: () => Column, unique: boolean, name?: string): void {
  const earlier = Object.getOwnPropertyDescriptor(table, EXTRA_CONFIG);
  let declared: ExtraConfig | undefined;
  const read = (): ExtraConfig | undefined => (earlier?.get ? earlier.get() : declared);
  const withIndex: ExtraConfig = (columns) => [
    ...Object.values(read()?.(columns) ?? []),
    (unique ? uniqueIndex : index)(name ?? nameFor(column())).on(storedIndexOf(column())),
  ];
  // Drizzle assigns the table's own third argument only after it has made the columns.
  Object.defineProperty(table, EXTRA_CONFIG, {
    configurable: true,
    get: () => withIndex,
    set:
      earlier?.set ??
      ((given: ExtraConfig) => {
        declared = given;
      }),
  });
}

/** Postgres would cut a long name short, and two might then be the same. */
function nameFor(column: Column): string {
  const name = `${getTableName(column.table)}_${column.name}_blind`;
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  return `blind_${createHash("sha256").update(name).digest("hex").slice(0, 16)}`;
}
