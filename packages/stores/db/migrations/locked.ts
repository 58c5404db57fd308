import type { ReservedSql, Sql } from "postgres";
import { messageOf, SetupError } from "../../../core/index.ts";
import { RESET_SESSION, type Script } from "./script.ts";

// "nuncio" in ASCII, then 1.
const KEY = "7959389289696919553";

/**
 * Runs `work` on one connection that holds the migration lock, in a transaction if the script wants one.
 * There the lock is the transaction's, so that it also holds through a transaction pooler.
 */
export async function withMigrationLock<T>(
  pool: Sql,
  script: Script,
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

async function tryLock(sql: ReservedSql, { inTransaction }: Script): Promise<boolean> {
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
