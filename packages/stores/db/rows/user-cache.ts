import { getTableName } from "drizzle-orm";
import type { PgTable } from "drizzle-orm/pg-core";
import type { Call } from "../../../core/index.ts";
import type { Transaction } from "../transactions/transaction.ts";

/** Which row is wanted, and from where it is read. */
interface Lookup {
  table: PgTable;
  id: string;
  tenant: string | undefined;
  transaction: Transaction | undefined;
}

type Row = object | undefined;

interface Entry extends Lookup {
  loading: Promise<Row>;
  row?: Row;
}

/** The last user read from each table. Inner calls use the entry of the outermost call with the same caller. */
const entriesByCall = new WeakMap<Call, Map<PgTable, Entry>>();

/** Runs `load`, unless the call has already read this row and can still rely on it. */
export async function loadOnce(call: Call, lookup: Lookup, load: () => Promise<Row>): Promise<Row> {
  if (isOpenEnded(call)) return load();
  const entries = entriesByCall.getOrInsertComputed(ownerOf(call), () => new Map());
  const earlier = entries.get(lookup.table);
  if (earlier && canShare(earlier, lookup)) {
    // Its failure may be that of another inner call, which was cancelled.
    const row = await earlier.loading.catch(() => undefined);
    if (row) return row;
  }
  const entry: Entry = { ...lookup, loading: load() };
  entries.set(lookup.table, entry);
  entry.row = await entry.loading;
  return entry.row;
}

/** After a statement that may have written, forgets the users of each table that it names. */
export function forgetUsers(call: Call, statement: string): void {
  const entries = entriesByCall.get(call);
  for (const table of entries?.keys() ?? []) {
    if (statement.toLowerCase().includes(getTableName(table).toLowerCase())) entries?.delete(table);
  }
  if (call.parent) forgetUsers(call.parent, statement);
}

export function forgetAllUsers(call: Call): void {
  entriesByCall.delete(call);
}

function ownerOf(call: Call): Call {
  return call.parent?.caller === call.caller ? ownerOf(call.parent) : call;
}

/** A stream, a response's body or a timer may run for days, and must see a user lose a right. */
function isOpenEnded(call: Call): boolean {
  if (call.isFinished || (call.target.isStream && call.stage === "run")) return true;
  return call.parent !== undefined && isOpenEnded(call.parent);
}

function canShare(entry: Entry, { id, tenant, transaction }: Lookup): boolean {
  if (entry.id !== id || entry.tenant !== tenant) return false;
  // A query of another transaction may be waiting for the connection that this one holds.
  if (!entry.row) return entry.transaction === transaction;
  const readIn = entry.transaction?.uncommitted;
  for (let open = transaction; open; open = open.parent) if (open === readIn) return true;
  return readIn === undefined;
}
