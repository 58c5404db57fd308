import {
  bigint,
  integer,
  type PgColumn,
  type PgColumnBuilder,
  smallint,
  text,
  uuid,
} from "drizzle-orm/pg-core";

interface Builder {
  references(...args: Parameters<PgColumnBuilder["references"]>): unknown;
}

/** A column that can refer to `target`, without its default or sequence. Undefined if that is no usual key. */
export function keyColumnLike(target: PgColumn | undefined, name: string): Builder | undefined {
  switch (target?.columnType) {
    case "PgSmallInt":
    case "PgSmallSerial":
      return smallint(name);
    case "PgInteger":
    case "PgSerial":
      return integer(name);
    case "PgBigInt53":
    case "PgBigSerial53":
      return bigint(name, { mode: "number" });
    case "PgBigInt64":
    case "PgBigSerial64":
      return bigint(name, { mode: "bigint" });
    case "PgUUID":
      return uuid(name);
    case "PgText":
    case "PgVarchar":
      return text(name);
    default:
      return undefined;
  }
}
