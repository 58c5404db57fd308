import { messageOf, SetupError } from "../../../core/index.ts";
import { describeDifferences } from "./catalog/differences.ts";
import { objectLabel, pathOf } from "./catalog/objects.ts";
import { readCatalog } from "./catalog/read-catalog.ts";
import { toScript } from "./catalog/sql-text.ts";
import type { MigrationPlan } from "./plan/plan-migration.ts";
import type { ScratchDatabase } from "./scratch-database.ts";
import { StatementError } from "./script.ts";

const BY_HAND =
  "Write that change in a migration from `nuncio db generate --empty`, and then generate again.";

/** Applies the migration, and throws unless that gives what is declared. Returns the tables that it rewrote. */
export async function verifyUp(
  scratch: ScratchDatabase,
  { up, after }: MigrationPlan,
  forTenants: boolean,
): Promise<Set<string>> {
  const filesBefore = await tableFiles(scratch);
  try {
    await scratch.apply("that was generated", toScript(up.map(({ sql }) => sql)), forTenants);
  } catch (error) {
    const failed = error instanceof StatementError && up[error.index];
    if (!failed) throw error;
    const reason = `${messageOf(error.cause)}\n  ${failed.sql}`;
    throw new SetupError(
      `The change to the ${objectLabel(failed.object)} cannot be generated: ${reason}\n${BY_HAND}`,
      { cause: error },
    );
  }
  const differences = describeDifferences(
    { name: "the schema", catalog: after },
    { name: "what the migration builds", catalog: await scratch.readCatalog() },
  );
  if (differences.length > 0) throw new SetupError([...differences, BY_HAND].join("\n"));
  const rewritten = [...(await tableFiles(scratch))].filter(
    ([id, { file }]) => filesBefore.get(id)?.file !== file,
  );
  return new Set(rewritten.map(([, { path }]) => path));
}

/** By the table's id, which a rename keeps. */
async function tableFiles({ sql }: ScratchDatabase): Promise<Map<string, { file: string; path: string }>> {
  const rows = await sql<{ id: string; file: string; schema: string; name: string }[]>`
    select c.oid::text as id, relfilenode::text as file, nspname as schema, relname as name
    from pg_class c join pg_namespace n on n.oid = relnamespace where relkind = 'r'`;
  return new Map(
    rows.map(({ id, file, schema, name }) => [
      id,
      { file, path: pathOf({ kind: "table", schema, table: "", name }) },
    ]),
  );
}

/** After `verifyUp`: why the down statements do not bring back the catalogue that was there, if they do not. */
export function whyDownFails(
  scratch: ScratchDatabase,
  { down, before }: MigrationPlan,
  forTenants: boolean,
): Promise<string | undefined> {
  return scratch.tryOut(forTenants, async (sql) => {
    for (const { sql: statement, object } of down) {
      const error = await sql.unsafe(statement).then(() => undefined, messageOf);
      if (error) return `the way back fails at the ${objectLabel(object)}: ${error}.`;
    }
    const undone = { name: "what the way back leaves", catalog: await readCatalog(sql) };
    const [difference] = describeDifferences({ name: "the old schema", catalog: before }, undone);
    return difference && `the way back is not exact. ${difference}`;
  });
}
