import { PgSelectBase } from "drizzle-orm/pg-core";
import { PgRelationalQuery } from "drizzle-orm/pg-core/query-builders/query";
import { npmVersion } from "drizzle-orm/version";
import type { FindManyParts } from "../../queries/relational-query.ts";
import { CachedSession, type SelectBuilder } from "./cached-session.ts";

/** The cache reads fields that Drizzle does not promise. Add a version once query-cache.test.ts passes on it. */
const TESTED_VERSIONS: string[] = ["0.45.4"];

let isInstalled = false;

/**
 * Lets a `CachedSession` prepare its builders' queries. Drizzle has no hook for that, so this wraps the builders' own
 * method. Any other Drizzle object of the process works as before. False for an untested version of Drizzle.
 */
export function installQueryCache(version: string = npmVersion): boolean {
  if (!TESTED_VERSIONS.includes(version)) return false;
  if (isInstalled) return true;
  isInstalled = true;
  wrapPrepare(PgSelectBase.prototype, "prepareSelect");
  wrapPrepare(PgRelationalQuery.prototype, "prepareRelational");
  return true;
}

function wrapPrepare(prototype: object, method: "prepareSelect" | "prepareRelational"): void {
  const prepare = Reflect.get(prototype, "_prepare");
  function wrapped(this: SelectBuilder & FindManyParts & { session: unknown }, name?: string): unknown {
    const usual = (builder: object): unknown => prepare.call(builder, name);
    return this.session instanceof CachedSession ? this.session[method](this, usual) : usual(this);
  }
  Reflect.set(prototype, "_prepare", wrapped);
}
