import { PostgresJsDatabase } from "drizzle-orm/postgres-js";
import { currentScope } from "../../core/index.ts";
import { databaseKey } from "./database.ts";
import type { AppDatabase } from "./drizzle/app-schema.ts";

function current(): PostgresJsDatabase {
  return currentScope("db").services.get(databaseKey).db;
}

/** All that Drizzle keeps on an instance. Its methods are on the prototype, and read these through `this`. */
const FIELDS = ["_", "query", "dialect", "session", "$with", "$cache", "authToken"];

const transaction: PostgresJsDatabase["transaction"] = (work, options) =>
  current().transaction(work, options);

/**
 * Drizzle, for the app's database. Each query joins the transaction and the tenant that it is made in.
 * Like `api`, it refers to the current call's app, and outside a call to the only running app. A file may import it
 * and pass it on while it loads, but can build a query only once the app runs.
 *
 * @example
 * ```ts
 * import { integer, pgTable } from "drizzle-orm/pg-core";
 * import { db } from "nuncio";
 *
 * const posts = pgTable("posts", { id: integer().primaryKey() });
 * export const listPosts = () => db.select().from(posts);
 * ```
 */
export const db: AppDatabase = Object.create(PostgresJsDatabase.prototype, {
  // Not enumerable, so that printing or copying a config that holds `db` needs no app.
  ...Object.fromEntries(
    FIELDS.map((field) => [field, { get: (): unknown => Reflect.get(current(), field) }]),
  ),
  transaction: { value: transaction, writable: true, configurable: true },
});
