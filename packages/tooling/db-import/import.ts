import { messageOf, SetupError, TypedError } from "../../core/index.ts";
import { copyTable, type ImportContext } from "./copy.ts";
import { match } from "./match.ts";
import { type ImportFlags, ImportOptions } from "./options.ts";
import { planTable, type TablePlan } from "./plan.ts";
import { type Misfit, Report, type Terminal } from "./report.ts";
import type { RowChecksum } from "./row-checksum.ts";
import { openSource } from "./sources/open.ts";
import type { Source } from "./sources/source.ts";
import { sortByForeignKeys } from "./table-order.ts";
import { readTargets } from "./target/catalog.ts";
import { TargetConnection } from "./target/connection.ts";
import { checkDeferredKeys } from "./target/deferred-keys.ts";
import { readProgress } from "./target/progress.ts";
import { checksumTarget } from "./target/rows.ts";
import { advanceSequences, makeSequencesTransactional } from "./target/sequences.ts";

export interface ImportHost {
  root: string;
  /** Everything that the app's schema files export. */
  schema: Record<string, unknown>;
  /** Whose tables to fill, in place of the shared ones. */
  tenant?: string | undefined;
  /** Makes the database ready, and returns its URL. It is not called for a source that cannot be opened. */
  openDatabase(): Promise<string>;
  terminal: Terminal;
  signal: AbortSignal;
}

export interface TableResult {
  table: string;
  from: string;
  source: { rows: number; checksum: string };
  target: { rows: number; checksum: string };
  verified: boolean;
}

export interface ImportResult {
  verified: boolean;
  dryRun: boolean;
  /** Empty if there are misfits, since there is then nothing whole to compare. */
  tables: TableResult[];
  leftOut: string[];
  notes: string[];
  misfitCount: number;
  /** The first 100, with the rows that refer to them. A row with no primary key is named by its position. */
  misfits: Misfit[];
}

/**
 * Copies an SQLite file or a MySQL database into the app's tables, and compares the two.
 *
 * The URL takes mysql2's options, and its password is never printed. A dry run does the whole import in a transaction
 * that is rolled back, and applies no migration. Postgres computes generated columns, which are listed in `leftOut`. A
 * later run can add a table that was left out. After a finished import, it only compares. The checksum covers every
 * copied column, and compares the converted source with the table as it is read back and decrypted.
 */
export async function importDatabase(
  given: string,
  flags: ImportFlags,
  host: ImportHost,
): Promise<ImportResult> {
  const options = new ImportOptions(flags);
  const source = await openSource(given, host.root);
  let connection: TargetConnection | undefined;
  try {
    connection = await TargetConnection.open(await host.openDatabase());
    return await run(source, connection, options, flags.dryRun === true, host);
  } catch (error) {
    if (error instanceof SetupError || error instanceof TypedError) throw error;
    throw new SetupError(`The import stopped: ${messageOf(error)}. Run it again to go on.`, { cause: error });
  } finally {
    source.close();
    await connection?.close();
  }
}

async function run(
  source: Source,
  connection: TargetConnection,
  options: ImportOptions,
  dryRun: boolean,
  host: ImportHost,
) {
  const report = new Report(host.terminal);
  const { pairs, leftOut } = await match(
    source,
    await readTargets(connection, host.schema, host.tenant),
    options,
  );
  const { ordered, deferredKeys } = sortByForeignKeys(pairs);
  const plans: TablePlan[] = [];
  for (const pair of ordered) plans.push(await planTable(pair, source, options, report));
  options.assertAllUsed();
  for (const { name, reason } of leftOut) report.print(`Not copied: ${name}, since ${reason}.`);
  const progress = await readProgress(connection, plans);

  if (dryRun) {
    connection.willRollBack = true;
    await connection.begin();
    for (const plan of plans) await makeSequencesTransactional(connection, plan);
  }
  const context: ImportContext = { source, connection, report, deferredKeys, signal: host.signal };
  const checksums = new Map<TablePlan, RowChecksum>();
  for (const plan of plans) {
    checksums.set(plan, await copyTable(plan, progress.get(plan) ?? 0, context));
    if (!connection.willRollBack) await advanceSequences(connection, plan);
  }
  for (const plan of plans) await checkDeferredKeys(plan, context);

  const tables: TableResult[] = [];
  // Only now, since a trigger on one table may change another.
  if (report.misfitCount === 0)
    for (const [plan, checksum] of checksums) tables.push(await verify(plan, checksum, context));
  await connection.rollBack();

  const { notes, misfitCount, misfits } = report;
  const verified = misfitCount === 0 && tables.every((table) => table.verified);
  if (verified) report.print("Counts and checksums match.");
  if (misfitCount > 0)
    report.print(`Misfits: ${misfitCount}. Fix the source or the schema, and run this again.`);
  if (dryRun) report.print("This was a dry run: nothing was written.");
  return { verified, dryRun, tables, leftOut: leftOut.map(({ name }) => name), notes, misfitCount, misfits };
}

async function verify(
  plan: TablePlan,
  checksum: RowChecksum,
  { connection, report }: ImportContext,
): Promise<TableResult> {
  const { source, target } = plan;
  const { found, difference } = await checksumTarget(connection, plan, checksum);
  const problem = checksum.rows === source.rows ? difference : "the source changed while it was read";
  if (problem) report.note(`${target.name} is not the same as its source: ${problem}.`);
  return {
    table: target.name,
    from: source.name,
    source: { rows: source.rows, checksum: checksum.hex },
    target: { rows: found.rows, checksum: found.hex },
    verified: !problem,
  };
}
