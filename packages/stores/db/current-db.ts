import { PgDatabase } from "drizzle-orm/pg-core";
import { PostgresJsDatabase } from "drizzle-orm/postgres-js";
import { currentScope } from "../../core/index.ts";
import { databaseKey } from "./database.ts";
import type { AppDatabase } from "./drizzle/app-schema.ts";

function current(): PostgresJsDatabase {
  return currentScope("db").services.get(databaseKey).db;
}

/** All that Drizzle keeps on an instance. */
const FIELDS = ["_", "query", "dialect", "session", "$with", "$cache", "authToken"];
const METHODS = Object.getOwnPropertyNames(PgDatabase.prototype).filter((name) => name !== "constructor");

function fieldOfApp(name: string): PropertyDescriptor {
  return { get: (): unknown => Reflect.get(current(), name) };
}

/** An app's Drizzle replaces some of its class's methods, so each is looked up when it is called. */
function methodOfApp(name: string): PropertyDescriptor {
  const value = (...args: unknown[]): unknown => {
    const drizzle = current();
    return Reflect.apply(Reflect.get(drizzle, name), drizzle, args);
  };
  return { value, writable: true, configurable: true };
}

/**
 * Drizzle, for the app's database. Each query joins the transaction and the tenant that it is made in.
 *
 * Like `api`, it refers to the current call's app, and outside a call to the only running app. A file may import it and
 * pass it on while it loads, but can build a query only once the app runs.
 *
 * With several apps in one process, use `app.api.db.db` outside a call. At the log level `debug`, each query is logged
 * with its time and without its parameters.
 *
 * In raw SQL inside `db.query`, a relation's alias is its path, such as `users_posts`. Postgres reads only 63 bytes of
 * a name, so an alias that would collide is replaced. The columns that `where`, `orderBy` and `extras` receive always
 * have the right alias.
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
export const db: AppDatabase = Object.create(
  PostgresJsDatabase.prototype,
  // None is enumerable, so that printing or copying a config that holds `db` needs no app.
  Object.fromEntries([
    ...FIELDS.map((name) => [name, fieldOfApp(name)]),
    ...METHODS.map((name) => [name, methodOfApp(name)]),
  ]),
);
