import type { Sql } from "postgres";
import { SetupError, withTimeout } from "../../../core/index.ts";
import { openPool } from "./driver.ts";
import { readPostgresUrl } from "./postgres-url.ts";

const NOTIFY_TIMEOUT_MS = 2000;

/** Throws if the URL leads to a transaction pooler, which takes a LISTEN and then delivers nothing. */
export async function refuseTransactionPooler(url: string): Promise<void> {
  const sql = openPool(url, { max: 1, fetch_types: false, prepare: false });
  try {
    // A proxy gives its clients a process id of its own.
    const answer = await sql.unsafe("select pg_backend_pid() as pid");
    if (answer[0]?.["pid"] === answer.state.pid) return;
    const { promise: heard, resolve } = Promise.withResolvers<true>();
    const channel = `nuncio_probe_${crypto.randomUUID().slice(0, 8)}`;
    const listening = await sql.listen(channel, () => resolve(true));
    await sql.unsafe(`notify ${channel}`);
    const wasHeard = await withTimeout(NOTIFY_TIMEOUT_MS, heard);
    await listening.unlisten();
    if (wasHeard) return;
  } finally {
    await sql.end({ timeout: 1 });
  }
  throw new SetupError(
    `${readPostgresUrl(url).address} is a transaction pooler, through which jobs, broadcasts and changes for live actions are not delivered. ` +
      "Set DATABASE_DIRECT_URL to the same database without the pooler.",
  );
}

/** A pooler that carries prepared statements from one server connection to the next gives them names of its own. */
export async function losesPreparedStatements(sql: Pick<Sql, "unsafe">): Promise<boolean> {
  // Unique, so that it cannot clash with the same check on another connection.
  const text = `select pg_backend_pid() as pid, name from pg_prepared_statements -- ${crypto.randomUUID()}`;
  const rows = await sql.unsafe(text, [], { prepare: true, simple: false });
  return rows.some(({ pid, name }) => pid !== rows.state.pid && name === rows.statement.name);
}
