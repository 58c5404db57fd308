import postgres, { type ReservedSql } from "postgres";
import { messageOf, SetupError } from "../../../core/index.ts";
import { splitAtPlaceholders } from "../tenants/placeholder.ts";
import { cleanText } from "./migration.ts";
import { type Statement, splitStatements } from "./statements.ts";

/** One direction of one migration, ready to run. */
export interface Script {
  label: string;
  text: string;
  statements: Statement[];
  inTransaction: boolean;
  /** The tenant's schema that it runs in, quoted. */
  schema?: string | undefined;
}

export const NO_TRANSACTION = "-- nuncio:no-transaction";
const MARKED = /^\s*--\s*nuncio:no-transaction[ \t]*(\n|$)/;
const TRANSACTION_CONTROL = /^(begin|start transaction|commit|end|abort|rollback(?!.* to\b))\b/;
// A statement that no transaction may hold, and the use of an enum value before it is committed.
const NEEDS_NO_TRANSACTION = ["25001", "55P04"];
/** pg_dump writes these around every dump. They mean something only to psql. */
const IGNORED_PSQL_COMMANDS = ["\\restrict", "\\unrestrict"];

/** While a statement waits for a table's lock, every later query of that table waits behind it. */
const LOCK_TIMEOUT = "1s";
const LOCK_RETRY_FOR_MS = 60_000;
const LOCK_RETRY_PAUSE_MS = 1000;
const LOCK_NOT_AVAILABLE = "55P03";
const DEADLOCK = "40P01";

/** The failure of one statement of a script. Its cause is Postgres's error. */
export class StatementError extends SetupError {
  readonly index: number;
  readonly code: string | undefined;

  constructor(script: Script, statement: Statement, cause: unknown) {
    super(describeFailure(script, statement, cause), { cause });
    this.index = script.statements.indexOf(statement);
    this.code = cause instanceof postgres.PostgresError ? cause.code : undefined;
  }
}

/** Undoes a script's SET and SET ROLE, which would otherwise go back to the pool with the connection. */
export const RESET_SESSION = "reset session authorization; reset role; reset all";

/** Refuses what could not run safely, before anything has run. */
export function parseScript(label: string, source: string, schema?: string): Script {
  const pieces = splitAtPlaceholders(cleanText(source));
  if (pieces.length > 1 && !schema) {
    throw new SetupError(
      `Migration ${label} is shared, but names something of a tenant's. Move that to a file that ends in .tenant.sql.`,
    );
  }
  const text = pieces.join(schema);
  const script = {
    label,
    text,
    schema,
    statements: splitStatements(text).filter(({ words }) => !IGNORED_PSQL_COMMANDS.includes(words)),
    inTransaction: !MARKED.test(text),
  };
  for (const { words, offset } of script.statements) {
    if (script.inTransaction && TRANSACTION_CONTROL.test(words)) {
      throw new SetupError(
        `Migration ${label} begins or ends a transaction at line ${lineAt(text, offset)}, but it already runs in ` +
          `one. Remove BEGIN and COMMIT, or make "${NO_TRANSACTION}" its first line.`,
      );
    }
    if (words.startsWith("\\")) {
      throw new SetupError(
        `Migration ${label} has ${words} at line ${lineAt(text, offset)}, which is one of psql's own commands and not SQL. Remove it.`,
      );
    }
    if (/^copy\b.* (from stdin|to stdout)\b/.test(words)) {
      throw new SetupError(
        `Migration ${label} has a COPY at line ${lineAt(text, offset)} that only psql can run. Use INSERT.`,
      );
    }
  }
  return script;
}

export async function runScript(sql: ReservedSql, script: Script): Promise<void> {
  const scope = script.inTransaction ? "local" : "session";
  // A role named nuncio has Nuncio's schema first on its path, and the app's tables would land there.
  await sql.unsafe(`
    set ${scope} statement_timeout = 0;
    set ${scope} lock_timeout = '${LOCK_TIMEOUT}';
    set ${scope} client_min_messages = warning;
    select set_config('search_path', replace(current_setting('search_path'), '"$user", ', ''), ${script.inTransaction})
    where current_user = 'nuncio'`);
  if (script.schema) {
    // So that what a hand-written script creates is the tenant's. The rest of the path holds extensions and shared enums.
    await sql`select set_config('search_path', ${script.schema} || ', ' || current_setting('search_path'), ${script.inTransaction})`;
  }
  for (const statement of script.statements) {
    const run = (): Promise<unknown> =>
      sql
        .unsafe(statement.text)
        .catch((cause) => Promise.reject(new StatementError(script, statement, cause)));
    if (script.inTransaction) await run();
    else if (!/\bconcurrently\b/.test(statement.words)) await retryWhileLocked(run);
    else {
      // It blocks no reads or writes while it waits, and a time-out would leave an invalid index.
      const [row] =
        await sql`select current_setting('lock_timeout') as was, set_config('lock_timeout', '0', false)`;
      await run();
      await sql`select set_config('lock_timeout', ${row?.["was"]}, false)`;
    }
  }
  await sql.unsafe(RESET_SESSION);
}

/** Tries again after a lock was not to be had. In each pause, the queries that have queued up go ahead. */
export async function retryWhileLocked(work: () => Promise<unknown>): Promise<void> {
  const deadline = performance.now() + LOCK_RETRY_FOR_MS;
  for (;;) {
    try {
      await work();
      return;
    } catch (error) {
      const isLocked =
        error instanceof StatementError && [LOCK_NOT_AVAILABLE, DEADLOCK].includes(error.code ?? "");
      if (!isLocked || performance.now() > deadline) throw error;
      await Bun.sleep(LOCK_RETRY_PAUSE_MS * (0.5 + Math.random()));
    }
  }
}

function describeFailure(script: Script, statement: Statement, cause: unknown): string {
  const error = cause instanceof postgres.PostgresError ? cause : undefined;
  // Postgres counts characters from 1, where a string's index counts UTF-16 units from 0.
  const before = [...statement.text].slice(0, Number(error?.position ?? 1) - 1).join("");
  const line = lineAt(script.text, statement.offset + before.length);
  return [
    `Migration ${script.label} failed at line ${line}: ${messageOf(cause)}`,
    // The detail of a violated constraint quotes stored rows.
    error?.code.startsWith("23") ? undefined : error?.detail,
    error?.hint,
    NEEDS_NO_TRANSACTION.includes(error?.code ?? "") &&
      `To run it outside a transaction, make "${NO_TRANSACTION}" its first line.`,
    error?.code === LOCK_NOT_AVAILABLE &&
      `Another session has held a lock on it for ${LOCK_RETRY_FOR_MS / 1000} s. Find that in pg_stat_activity, end it, and migrate again.`,
    script.inTransaction
      ? "None of its changes were kept."
      : "It runs outside a transaction: its earlier statements took effect, and will run again next time.",
  ]
    .filter(Boolean)
    .join("\n");
}

function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split("\n").length;
}
