import type { ReservedSql, Sql } from "postgres";
import { messageOf, SetupError } from "../../../core/index.ts";
import { RESET_SESSION, retryWhileLocked, runScript, type Script, StatementError } from "./script.ts";

// "nuncio" in ASCII, then 1.
const KEY = "7959389289696919553";
const UNCOMMITTED_ENUM_VALUE = "55P04";
const ADDS_ENUM_VALUE = /^alter type (\w+ )*add value\b/;

/** What happens around a script, under the same lock and in its transaction. */
export interface ScriptHooks {
  /** Returns false to skip the script. */
  before(sql: ReservedSql): Promise<boolean>;
  after(sql: ReservedSql): Promise<void>;
}

const NO_HOOKS: ScriptHooks = { before: async () => true, after: async () => {} };

/** Runs a script under the migration lock. */
export async function applyScript(pool: Sql, script: Script, hooks: ScriptHooks = NO_HOOKS): Promise<void> {
  const apply = (part: Script, { before, after }: ScriptHooks): Promise<void> => {
    const attempt = (): Promise<void> =>
      withMigrationLock(pool, part, async (sql) => {
        if (!(await before(sql))) return;
        await runScript(sql, part);
        await after(sql);
      });
    return part.inTransaction ? retryWhileLocked(attempt) : attempt();
  };
  try {
    await apply(script, hooks);
  } catch (error) {
    const isAddition = ({ words }: { words: string }): boolean => ADDS_ENUM_VALUE.test(words);
    const usesNewValue = error instanceof StatementError && error.code === UNCOMMITTED_ENUM_VALUE;
    if (!usesNewValue || !script.inTransaction) throw error;
    // Postgres lets no transaction use an enum value that it has added. So those are committed first, and stay.
    const statements = script.statements.map((each) =>
      isAddition(each)
        ? { ...each, text: each.text.replace(/\badd\s+value\b(?!\s+if\b)/i, "$& IF NOT EXISTS") }
        : each,
    );
    const additions = { ...script, statements: statements.filter(isAddition) };
    await apply(additions, { ...hooks, after: NO_HOOKS.after }).catch(() => Promise.reject(error));
    await apply({ ...script, statements }, hooks);
  }
}

/**
 * Runs `work` on one connection that holds the migration lock, in a transaction if the script wants one.
 * There the lock is the transaction's, so that it also holds through a transaction pooler.
 */
export async function withMigrationLock<T>(
  pool: Sql,
  script: Pick<Script, "label" | "inTransaction">,
  work: (sql: ReservedSql) => Promise<T>,
): Promise<T> {
  const sql = await pool.reserve();
  try {
    // Waiting inside Postgres would hold a snapshot, and CREATE INDEX CONCURRENTLY waits for every snapshot.
    while (!(await tryLock(sql, script))) await Bun.sleep(50);
    const result = await work(sql);
    await (script.inTransaction ? sql.unsafe("commit") : unlock(sql));
    return result;
  } catch (cause) {
    // If these fail, the connection has gone, and the lock with it.
    await sql.unsafe("rollback").catch(() => {});
    if (!script.inTransaction) await unlock(sql).catch(() => {});
    if (cause instanceof SetupError) throw cause;
    throw new SetupError(`Migration ${script.label} failed: ${messageOf(cause)}`, { cause });
  } finally {
    sql.release();
  }
}

async function tryLock(sql: ReservedSql, { inTransaction }: Pick<Script, "inTransaction">): Promise<boolean> {
  // At a stricter level, the ledger would be read as it was before the last holder committed.
  if (inTransaction) await sql.unsafe("begin isolation level read committed");
  const lock = inTransaction ? "pg_try_advisory_xact_lock" : "pg_try_advisory_lock";
  const won = await sql.unsafe(`select where ${lock}(${KEY})`);
  if (won.count === 0 && inTransaction) await sql.unsafe("rollback");
  return won.count === 1;
}

async function unlock(sql: ReservedSql): Promise<void> {
  await sql.unsafe(`${RESET_SESSION}; select pg_advisory_unlock(${KEY})`);
}
