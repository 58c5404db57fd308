// How bytes that belong to no file are found, without ever listing the files themselves.
//
// - Before bytes are written, a row in `file_removals` schedules their removal for a day later. It does nothing if
//   a file has them by then.
// - A rollback or a crash would undo that row. So inside a transaction, a marker in the storage also names the bytes
//   and the transaction. The sweep acts on it only once Postgres says that the transaction has ended.
// - Markers are kept under the database's id, so that another database with the same storage leaves them alone.

import { and, asc, eq, gt, inArray, isNull, lte, sql } from "drizzle-orm";
import { filesContext, filesDb } from "./context.ts";
import { fileRows, removals } from "./tables.ts";

/** How long a write may take, and how long after its link has expired an upload may be completed. */
export const WRITE_TIME_LIMIT_MS = 24 * 3600_000;
/** The bytes stay this much longer, so that the sweep cannot meet a write that is just finishing. */
const MARGIN_MS = 3600_000;
const BATCH_SIZE = 500;
const CONCURRENCY = 8;

/** The oid tells apart databases that were made from one template. */
const MARKER_FOLDER = sql`(
  select 'pending/' || database_id || '-' || oid from nuncio.file_storage, pg_database where datname = current_database())`;
const MARKER = /^(\d+)_([\da-f-]{36})$/;

/** Spread over 256 folders, which keeps each one small. */
const keyOf = (uuid: string): string => `files/${uuid.slice(0, 2)}/${uuid}`;

export const uploadKey = (id: string): string => `uploads/${id}`;

export async function scheduleRemoval(key: string, afterMs: number): Promise<void> {
  const dueAt = sql`clock_timestamp() + ${afterMs + MARGIN_MS}::float8 * interval '1 ms'`;
  await filesDb().insert(removals).values({ key, dueAt });
}

/** Has `write` fill a new key, and `save` give it to a file. If that never commits, the bytes are removed. */
export async function withNewKey<Written, Saved>(
  write: (key: string) => Promise<Written>,
  save: (key: string, written: Written) => Promise<Saved>,
): Promise<Saved> {
  const { storage } = filesContext();
  const uuid = crypto.randomUUID();
  const key = keyOf(uuid);
  const deadline = Date.now() + WRITE_TIME_LIMIT_MS;
  await scheduleRemoval(key, WRITE_TIME_LIMIT_MS);
  // Outside a transaction the insert has committed, and this is null.
  const [row] = await filesDb().execute<{ marker: string | null }>(
    sql`select ${MARKER_FOLDER} || '/' || pg_current_xact_id_if_assigned() || '_' || ${uuid} as marker`,
  );
  const mark = async (): Promise<void> => (row?.marker ? storage.write(row.marker, []) : undefined);
  await mark();
  let written: Written;
  try {
    written = await write(key);
    if (Date.now() > deadline) throw new Error("The file took more than a day to store.");
  } catch (error) {
    await storage.remove(key).catch(() => {}); // The sweep tries again.
    throw error;
  }
  try {
    return await save(key, written);
  } catch (error) {
    // The row may have committed all the same, so the sweep must decide. And if the transaction ended during the
    // write, a sweep may have used up the marker.
    await mark().catch(() => {});
    throw error;
  }
}

/** Removes all that is due. It is safe to run on several nodes at once. One failure does not stop the rest. */
export async function sweep(): Promise<void> {
  const abandoned = filesDb()
    .select({ id: fileRows.id })
    .from(fileRows)
    .where(and(isNull(fileRows.key), lte(fileRows.completeBy, sql`now()`)))
    .for("update", { skipLocked: true });
  await filesDb().delete(fileRows).where(inArray(fileRows.id, abandoned));
  const failures = [...(await sweepRemovals()), ...(await sweepMarkers())];
  if (failures.length > 0) throw failures[0];
}

/** Removes these bytes now, unless a file has them. */
export async function removeUnused(key: string): Promise<void> {
  if ((await filesDb().$count(fileRows, eq(fileRows.key, key))) === 0)
    await filesContext().storage.remove(key);
}

async function sweepRemovals(): Promise<unknown[]> {
  const failures: unknown[] = [];
  for (let after: number | undefined = 0; after !== undefined; ) {
    const due: { id: number; key: string }[] = await filesDb()
      .select()
      .from(removals)
      .where(and(gt(removals.id, after), lte(removals.dueAt, sql`now()`)))
      .orderBy(asc(removals.id))
      .limit(BATCH_SIZE);
    const done: number[] = [];
    const remove = async ([key, rows]: [string, { id: number }[]]): Promise<void> => {
      await removeUnused(key);
      done.push(...rows.map(({ id }) => id));
    };
    failures.push(...(await tryEach([...Map.groupBy(due, ({ key }) => key)], remove)));
    if (done.length === 0) break;
    await filesDb().delete(removals).where(inArray(removals.id, done));
    after = due.at(-1)?.id;
  }
  return failures;
}

async function sweepMarkers(): Promise<unknown[]> {
  const { storage } = filesContext();
  const [row] = await filesDb().execute<{ folder: string }>(sql`select ${MARKER_FOLDER} as folder`);
  const failures: unknown[] = [];
  if (!row?.folder) return failures;
  const settle = async (name: string): Promise<void> => {
    const [, transaction, uuid] = MARKER.exec(name) ?? [];
    if (!transaction || !uuid) return;
    const [state] = await filesDb().execute<{ has_ended: boolean }>(
      sql`select pg_visible_in_snapshot(${transaction}::text::xid8, pg_current_snapshot()) as has_ended`,
    );
    if (!state?.has_ended) return;
    await removeUnused(keyOf(uuid));
    await storage.remove(`${row.folder}/${name}`);
  };
  for await (const names of storage.list(row.folder)) failures.push(...(await tryEach(names, settle)));
  return failures;
}

/** Returns what was thrown. It gives up when a whole group fails, since the storage is then unavailable. */
async function tryEach<Item>(items: Item[], work: (item: Item) => Promise<unknown>): Promise<unknown[]> {
  const failures: unknown[] = [];
  for (let start = 0; start < items.length; start += CONCURRENCY) {
    const results = await Promise.allSettled(items.slice(start, start + CONCURRENCY).map(work));
    const failed = results.flatMap((result) => (result.status === "rejected" ? [result.reason] : []));
    failures.push(...failed);
    if (failed.length === CONCURRENCY) break;
  }
  return failures;
}
