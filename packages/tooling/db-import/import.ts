import { messageOf, SetupError, TypedError } from "../../core/index.ts";
import { copyTable, type Run } from "./copy.ts";
import { match } from "./match.ts";
import { Choices, type ImportFlags } from "./options.ts";
import { inKeyOrder } from "./order.ts";
import { planTable, type TablePlan } from "./plan.ts";
import { type Misfit, Report, type Terminal } from "./report.ts";
import { openSource } from "./sources/open.ts";
import type { Source } from "./sources/source.ts";
import type { Tally } from "./tally.ts";
import { readTargets } from "./target/catalog.ts";
import { checkLateKeys } from "./target/late-keys.ts";
import { readProgress } from "./target/progress.ts";
import { tallyTarget } from "./target/rows.ts";
import { advanceSequences, shieldSequences } from "./target/sequences.ts";
import { Session } from "./target/session.ts";

export interface ImportHost {
  root: string;
  /** Everything that the app's schema files export. */
  schema: Record<string, unknown>;
  /** Whose tables to fill, in place of the shared ones. */
  tenant?: string | undefined;
  /** Makes the database ready, and gives its URL. It is not called for a source that cannot be opened. */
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
  misfits: Misfit[];
}

/** Copies an SQLite file or a MySQL database into the app's tables, and compares the two. */
export async function importDatabase(
  given: string,
  flags: ImportFlags,
  host: ImportHost,
): Promise<ImportResult> {
  const choices = new Choices(flags);
  const source = await openSource(given, host.root);
  let session: Session | undefined;
  try {
    session = await Session.open(await host.openDatabase());
    return await run(source, session, choices, flags.dryRun === true, host);
  } catch (error) {
    if (error instanceof SetupError || error instanceof TypedError) throw error;
    throw new SetupError(`The import stopped: ${messageOf(error)}. Run it again to go on.`, { cause: error });
  } finally {
    source.close();
    await session?.close();
  }
}

async function run(source: Source, session: Session, choices: Choices, dryRun: boolean, host: ImportHost) {
  const report = new Report(host.terminal);
  const { pairs, leftOut } = await match(
    source,
    await readTargets(session, host.schema, host.tenant),
    choices,
  );
  const { ordered, late } = inKeyOrder(pairs);
  const plans: TablePlan[] = [];
  for (const pair of ordered) plans.push(await planTable(pair, source, choices, report));
  choices.assertAllUsed();
  for (const { name, reason } of leftOut) report.say(`Not copied: ${name}, since ${reason}.`);
  const progress = await readProgress(session, plans);

  if (dryRun) {
    session.isRehearsing = true;
    await session.begin();
    for (const plan of plans) await shieldSequences(session, plan);
  }
  const context: Run = { source, session, report, late, signal: host.signal };
  const tallies = new Map<TablePlan, Tally>();
  for (const plan of plans) {
    tallies.set(plan, await copyTable(plan, progress.get(plan) ?? 0, context));
    if (!session.isRehearsing) await advanceSequences(session, plan);
  }
  for (const plan of plans) await checkLateKeys(plan, context);

  const tables: TableResult[] = [];
  // Only now, since a trigger on one table may change another.
  if (report.misfitCount === 0)
    for (const [plan, tally] of tallies) tables.push(await verify(plan, tally, context));
  await session.rollBack();

  const { notes, misfitCount, misfits } = report;
  const verified = misfitCount === 0 && tables.every((table) => table.verified);
  if (verified) report.say("Counts and checksums match.");
  if (misfitCount > 0)
    report.say(`Misfits: ${misfitCount}. Mend the source or the schema, and run this again.`);
  if (dryRun) report.say("This was a dry run: nothing was written.");
  return { verified, dryRun, tables, leftOut: leftOut.map(({ name }) => name), notes, misfitCount, misfits };
}

async function verify(plan: TablePlan, tally: Tally, { session, report }: Run): Promise<TableResult> {
  const { source, target } = plan;
  const { found, difference } = await tallyTarget(session, plan, tally);
  const problem = tally.rows === source.rows ? difference : "the source changed while it was read";
  if (problem) report.note(`${target.name} is not the same as its source: ${problem}.`);
  return {
    table: target.name,
    from: source.name,
    source: { rows: source.rows, checksum: tally.checksum },
    target: { rows: found.rows, checksum: found.checksum },
    verified: !problem,
  };
}
