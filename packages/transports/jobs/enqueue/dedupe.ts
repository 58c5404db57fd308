import type { Database } from "../../../stores/db/index.ts";
import { hasEnded, type JobInfo } from "../records/job-info.ts";
import type { NewJob } from "./new-job.ts";

const CLEANUP_BATCH_SIZE = 100;
const NEXT_CHECK_TIME = "now() + interval '1 hour'";

/**
 * Which job holds each `dedupeKey`. Keys are in Postgres on either backend, so that they commit and roll back with
 * the transaction. Nothing has to release one: it is free once its job has ended.
 */
export class DedupeKeys {
  readonly #database: Database;
  readonly #find: (id: string) => Promise<JobInfo | undefined>;

  constructor(database: Database, find: (id: string) => Promise<JobInfo | undefined>) {
    this.#database = database;
    this.#find = find;
  }

  /** Returns the id of the job that holds the key: this one's, unless it is a duplicate. Call it in a transaction. */
  async claim(key: string, id: string): Promise<string> {
    const rows = <Row>(text: string, ...values: string[]): Promise<Row[]> =>
      this.#database.systemQuery(text, [key, ...values]);
    for (;;) {
      // Waits for any other transaction that has claimed the key. A duplicate locks nothing.
      const insert = `insert into nuncio.job_keys (key, job_id, look_at) values ($1, $2, ${NEXT_CHECK_TIME})
                      on conflict do nothing returning key`;
      if ((await rows(insert, id)).length > 0) return id;
      const [holder] = await rows<Holder>("select job_id, is_queued from nuncio.job_keys where key = $1");
      if (!holder) continue;
      if (!(await this.#hasJobEnded(holder))) return holder.job_id;
      const takeOver = `update nuncio.job_keys set job_id = $2, is_queued = false, look_at = ${NEXT_CHECK_TIME}
                        where key = $1 and job_id = $3 returning key`;
      if ((await rows(takeOver, id, holder.job_id)).length > 0) return id;
    }
  }

  /** From now on, a job that the queue does not have has been removed, and is not still in the outbox. */
  async markQueued(jobs: NewJob[]): Promise<void> {
    const keyed = jobs.filter(({ key }) => key !== undefined);
    if (keyed.length === 0) return;
    await this.#database.system.query(
      `update nuncio.job_keys set is_queued = true
       where key = any($1::text[]) and job_id = any($2::text[]) and not is_queued`,
      [keyed.map(({ key }) => key), keyed.map(({ id }) => id)],
    );
  }

  /** Removes some of the keys that are free. True if more may be left. */
  async deleteExpired(): Promise<boolean> {
    const { system } = this.#database;
    const due = await system.query<Holder & { key: string }>(
      `with due as materialized (
         select key from nuncio.job_keys where look_at <= now() limit ${CLEANUP_BATCH_SIZE} for update skip locked)
       update nuncio.job_keys set look_at = ${NEXT_CHECK_TIME}
       where key in (select key from due) returning key, job_id, is_queued`,
    );
    for (const holder of due) {
      if (!(await this.#hasJobEnded(holder))) continue;
      await system.query("delete from nuncio.job_keys where key = $1 and job_id = $2", [
        holder.key,
        holder.job_id,
      ]);
    }
    return due.length === CLEANUP_BATCH_SIZE;
  }

  async #hasJobEnded(holder: Holder): Promise<boolean> {
    const job = await this.#find(holder.job_id);
    return job ? hasEnded(job) : holder.is_queued;
  }
}

interface Holder {
  job_id: string;
  is_queued: boolean;
}
