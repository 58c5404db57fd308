import type { PostgresJsDatabase } from "drizzle-orm/postgres-js";
import { ErrorType, TypedError } from "../../../core/index.ts";

type Writer = Pick<PostgresJsDatabase, "update" | "insert">;

export function nothingToChange(): TypedError {
  return new TypedError({ type: ErrorType.VALIDATION, message: "Give at least one field to change." });
}

/**
 * Drizzle throws a plain `Error` for a write with no fields or no rows, which would be `INTERNAL`.
 * The values of a write mostly come from the caller, so this makes it `VALIDATION`.
 */
export function refuseEmptyWrites(db: Writer & Pick<PostgresJsDatabase, "with">): void {
  checkWrites(db);
  const withQueries = db.with.bind(db);
  db.with = (...queries) => checkWrites(withQueries(...queries));
}

function checkWrites<Db extends Writer>(db: Db): Db {
  const writer: Writer = db;
  const [update, insert] = [writer.update.bind(db), writer.insert.bind(db)];
  writer.update = (table) => {
    const builder = update(table);
    const set = builder.set.bind(builder);
    builder.set = (values) => set(requireFields(values));
    return builder;
  };
  writer.insert = (table) => {
    const builder = insert(table);
    const values = builder.values.bind(builder);
    builder.values = (rows: object) => {
      if (Array.isArray(rows) && rows.length === 0) {
        throw new TypedError({ type: ErrorType.VALIDATION, message: "Give at least one row to add." });
      }
      const query = values(rows as never); // Either overload's argument, passed on as it came.
      const upsert = query.onConflictDoUpdate.bind(query);
      query.onConflictDoUpdate = (config) => upsert({ ...config, set: requireFields(config.set) });
      return query;
    };
    return builder;
  };
  return db;
}

function requireFields<Values extends object>(values: Values): Values {
  if (Object.values(values).every((value) => value === undefined)) throw nothingToChange();
  return values;
}
