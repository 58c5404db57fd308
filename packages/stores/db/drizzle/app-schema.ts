import type { ExtractTableRelationsFromSchema, Relation, Relations } from "drizzle-orm";
import type { PostgresJsDatabase } from "drizzle-orm/postgres-js";

/** The app's tables and relations by the names that they are exported under. `nuncio types` fills it. */
// biome-ignore lint/suspicious/noEmptyInterface: nuncio.gen.ts adds to it.
export interface AppSchema {}

type Intersection<Union> = (Union extends unknown ? (each: Union) => void : never) extends (
  all: infer All,
) => void
  ? All
  : never;

/**
 * Drizzle merges several `relations()` of one table at run time, but types them as a union, of which `with` can name
 * no key. So each is given the type of them all.
 */
type MergedRelations<Schema extends Record<string, unknown>> = {
  [Name in keyof Schema]: Schema[Name] extends Relations<infer Table>
    ? Intersection<ExtractTableRelationsFromSchema<Schema, Table>> extends infer All extends Record<
        string,
        Relation
      >
      ? Relations<Table, All>
      : never
    : Schema[Name];
};

/** Drizzle, with a `query` that knows the app's tables. */
export type AppDatabase = PostgresJsDatabase<MergedRelations<{ [Name in keyof AppSchema]: AppSchema[Name] }>>;
