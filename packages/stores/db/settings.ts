import { z } from "zod";
import { messageOf } from "../../core/index.ts";
import { readPostgresUrl } from "./connections/postgres-url.ts";
import { CASINGS } from "./drizzle/casing.ts";

const NOT_POSTGRES = "Expected a URL such as postgres://user:password@host:5432/database";
const POSTGRES_URL = /^postgres(ql)?:\/\//;

/** Its message quotes nothing of the URL, which holds a password. */
function checkReadable(url: string, context: z.RefinementCtx): void {
  try {
    if (POSTGRES_URL.test(url)) readPostgresUrl(url);
  } catch (error) {
    context.addIssue(`Cannot read the URL: ${messageOf(error)}`);
  }
}

export const databaseSettings = z.strictObject({
  /** A Postgres URL, or `embedded`. */
  url: z
    .string()
    .refine((url) => url === "embedded" || POSTGRES_URL.test(url), `${NOT_POSTGRES}, or the word embedded`)
    .superRefine(checkReadable)
    .optional(),
  /** Where `url` leads to a transaction pooler: the same database without it, for Nuncio's own work. */
  directUrl: z.string().regex(POSTGRES_URL, NOT_POSTGRES).superRefine(checkReadable).optional(),
  /** The most connections that the app's own queries use. */
  pool: z.int().positive().default(10),
  /** The most connections of all kinds that a node opens. The pools are made smaller to fit. */
  maxConnections: z.int().positive().optional(),
  /** Turn off for a transaction pooler that has no prepared statements. */
  prepare: z.boolean().default(true),
  /** How a column that is declared without a name is named in Postgres, as Drizzle's option of that name. */
  casing: z.enum(CASINGS).optional(),
  /** Whether starting and calling apply pending migrations. */
  autoMigrate: z.boolean().default(true),
});

export type DatabaseSettings = z.output<typeof databaseSettings>;
