import { eq, getTableName } from "drizzle-orm";
import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import { z } from "zod";
import { activeScope, ErrorType, isRecord, TypedError, useService, wireForms } from "../core/index.ts";
import { databaseKey } from "./database.ts";

type TableWithId = PgTable & { id: PgColumn };
type IdOf<Table extends TableWithId> = Table["id"]["_"]["data"] | string;

interface IdKind {
  /** How the id travels, for help and API documents. */
  wire: z.ZodType;
  expected: string;
  /** The id as the column takes it, null if no row can have it, and undefined if it is no id at all. */
  read(id: unknown): unknown;
}

/**
 * An input that takes an id or a row of `table`, and gives the stored row, or `NOT_FOUND`.
 * As an action's input, an object is reduced to its `id` and read again, so a caller cannot forge a row.
 */
export function zIdOrModel<Table extends TableWithId>(
  table: Table,
  modelSchema?: z.ZodType,
  isModel: (value: unknown) => boolean = (value) => modelSchema?.safeParse(value).success ?? false,
  entityName?: string,
): z.ZodType<Table["$inferSelect"], IdOf<Table> | { id: IdOf<Table> }> {
  const kind = idKindOf(table);
  const missing = entityName ? `${entityName} not found.` : `Not found in ${getTableName(table)}.`;
  const schema = z.custom<IdOf<Table> | { id: IdOf<Table> }>().transform(async (value: unknown, context) => {
    // Asked of the call rather than the schema, since a preprocess could hide this schema from the reader.
    const isFromCaller = activeScope()?.call?.stage === "inputs";
    if (isRecord(value) && !isFromCaller && isModel(value)) return value;
    const id = kind.read(isRecord(value) ? value["id"] : value);
    if (id === undefined) {
      context.addIssue({ code: "custom", message: value === undefined ? "Required" : kind.expected });
      return z.NEVER;
    }
    const from: PgTable = table;
    const [row] =
      id === null ? [] : await useService(databaseKey).db.select().from(from).where(eq(table.id, id));
    if (row) return row;
    throw new TypedError({ type: ErrorType.NOT_FOUND, message: missing });
  });
  wireForms.add(schema, { as: kind.wire, model: true });
  return schema;
}

const INTEGER_BITS: Record<string, bigint> = {
  smallint: 15n,
  smallserial: 15n,
  integer: 31n,
  serial: 31n,
  bigint: 63n,
  bigserial: 63n,
};

function idKindOf(table: TableWithId): IdKind {
  if (!table.id)
    throw new TypeError(`zIdOrModel: the table "${getTableName(table)}" has no column named id.`);
  const type = table.id.getSQLType();
  const bits = INTEGER_BITS[type];
  if (bits) {
    return {
      wire: table.id.dataType === "bigint" ? z.bigint() : z.int(),
      expected: "Expected an id: a whole number",
      read(id) {
        // A JSON number this large has been rounded, so it may name another row.
        if (Number.isInteger(id) && !Number.isSafeInteger(id)) return null;
        const digits = typeof id === "object" ? "" : String(id).trim();
        if (!/^-?\d+$/.test(digits)) return undefined;
        const whole = digits.length > 20 ? 2n ** bits : BigInt(digits);
        return whole >= 2n ** bits || whole < -(2n ** bits) ? null : whole;
      },
    };
  }
  if (type === "uuid") {
    const wire = z.guid();
    return { wire, expected: "Expected an id: a UUID", read: (id) => wire.safeParse(id).data };
  }
  return {
    wire: z.string(),
    expected: "Expected an id: a string",
    read: (id) => (typeof id === "string" && !id.includes("\0") ? id : undefined),
  };
}
