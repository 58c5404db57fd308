import type { PostgresJsDatabase } from "drizzle-orm/postgres-js";

/** The app's tables and relations by the names that they are exported under. `nuncio types` fills it. */
// biome-ignore lint/suspicious/noEmptyInterface: nuncio.gen.ts adds to it.
export interface AppSchema {}

/** Drizzle, with a `query` that knows the app's tables. */
export type AppDatabase = PostgresJsDatabase<{ [Name in keyof AppSchema]: AppSchema[Name] }>;
