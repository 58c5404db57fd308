import type { PgColumn } from "drizzle-orm/pg-core";
import { z } from "zod";

/** How the values of one column are read as ids. */
export interface IdKind {
  /** How the id travels, for help and API documents. */
  wire: z.ZodType;
  expected: string;
  /** The id as Postgres prints it, null if no row can have it, and undefined if it is no id at all. */
  read(id: unknown): string | null | undefined;
  /** What `read` gave, as the column takes it. */
  toColumn(id: string): unknown;
  /** The type that a list of ids is cast to. Undefined where ids that differ as text may be equal, as in citext. */
  listType: string | undefined;
}

const INTEGER_BITS: Record<string, bigint> = {
  smallint: 15n,
  smallserial: 15n,
  integer: 31n,
  serial: 31n,
  bigint: 63n,
  bigserial: 63n,
};

export function idKindOf(column: PgColumn): IdKind {
  const type = column.getSQLType();
  const bits = INTEGER_BITS[type];
  // A custom type may store an id in another form than the one that it is given in.
  const unlessCustom = (name: string): string | undefined =>
    column.columnType === "PgCustomColumn" ? undefined : name;
  if (bits) {
    return {
      wire: column.dataType === "bigint" ? z.bigint() : z.int(),
      expected: "a whole number",
      read: (id) => readInteger(id, bits),
      toColumn: BigInt,
      listType: unlessCustom("bigint"),
    };
  }
  if (type === "uuid") {
    const wire = z.guid();
    const read = (id: unknown): string | undefined => wire.safeParse(id).data?.toLowerCase();
    return { wire, expected: "a UUID", read, toColumn: String, listType: unlessCustom("uuid") };
  }
  return {
    wire: z.string(),
    expected: "a string",
    read(id) {
      if (typeof id !== "string" || id.includes("\0")) return undefined;
      return column.columnType === "PgEnumColumn" && !column.enumValues?.includes(id) ? null : id;
    },
    toColumn: String,
    listType: ["PgText", "PgVarchar"].includes(column.columnType) ? "text" : undefined,
  };
}

function readInteger(id: unknown, bits: bigint): string | null | undefined {
  // A JSON number this large has been rounded, so it may name another row.
  if (Number.isInteger(id) && !Number.isSafeInteger(id)) return null;
  const digits = typeof id === "object" ? "" : String(id).trim();
  if (!/^-?\d+$/.test(digits)) return undefined;
  const whole = digits.length > 20 ? 2n ** bits : BigInt(digits);
  return whole >= 2n ** bits || whole < -(2n ** bits) ? null : String(whole);
}
