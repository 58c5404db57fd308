import { type Call, useService, withTimeout } from "../../../core/index.ts";
import { databaseKey } from "../../db/index.ts";
import { stateKey } from "../state.ts";
import { type KeyTerms, openEntry, sealEntry } from "./lock.ts";
import { captureResult, RESULT_NOT_KEPT, replayResult } from "./stored-result.ts";

/** A `Response` whose body takes longer must not keep the transaction open. The lock stores its copy later. */
const BODY_COPY_TIMEOUT_MS = 1000;

// Neither statement searches the table, so serializable transactions with different keys do not conflict.
const WRITE = `
  insert into nuncio.entries as entry values ($1, $2, clock_timestamp() + $3::float8 * interval '1 millisecond')
  on conflict (key) do update set value = excluded.value, expires_at = excluded.expires_at`;
const CLAIM = `${WRITE} where entry.expires_at <= now() returning 1`;

/**
 * Runs `next` in the open transaction, unless a transaction with this key has committed. The key and the result are
 * a row in Postgres on either backend, so they commit with the work or not at all. The claim waits for a rival that
 * is still open, so this holds even if the lease on the key has expired.
 */
export async function runOncePerCommit(
  call: Call,
  terms: KeyTerms,
  next: () => Promise<unknown>,
): Promise<unknown> {
  const database = useService(databaseKey);
  // An abort rolls the work back, so there is no late result to wait for.
  call.wantsLateResult = false;
  if (database.currentTransaction?.isReadOnly) return next();
  const { cipher } = useService(stateKey);
  const { digest, ttl } = terms;
  const key = `committed:${terms.key}`;
  if ((await database.systemQuery(CLAIM, [key, "", ttl])).length === 0) {
    const read = "select value from nuncio.entries where key = $1";
    const [row] = await database.systemQuery<{ value: string }>(read, [key]);
    return replayResult((row && openEntry(cipher, row.value, digest)) ?? RESULT_NOT_KEPT, call);
  }
  const result = await next();
  const answer = (await withTimeout(BODY_COPY_TIMEOUT_MS, captureResult(result, call))) ?? RESULT_NOT_KEPT;
  await database.systemQuery(WRITE, [key, sealEntry(cipher, { digest, answer }), ttl]);
  return result;
}
