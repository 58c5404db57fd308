import type { Database } from "../../../stores/db/index.ts";

export type StepKind = "step" | "sleep" | "signal";

/**
 * One event of a step. Rows are only added, so writing one in the app's transaction waits for no other row's lock,
 * and works at every isolation level.
 */
export interface StepRecord {
  name: string;
  kind: StepKind;
  state: "running" | "waiting" | "failed" | "completed" | "timedOut";
  attempt: number;
  startedAt: number;
  endedAt?: number | null;
  /** When a wait ends at the latest. */
  dueAt?: number | null;
  /** Steps end in this order again when the job is resumed. */
  place?: number | null;
  /** The result or the error, encrypted. */
  value?: string | null;
  /** What `jobs show` prints as the step's error. */
  problem?: string | null;
}

/** One worker's turn at a job. A later one takes the right to add records away from it. */
export interface Lease {
  jobId: string;
  run: number;
}

/** Records are deleted with their job. In case of a crash in between, each job is also looked for this often. */
export const CHECK_AFTER = "interval '1 day'";

const TAKE_LEASE = `
  insert into nuncio.workflows (job_id, run, look_at) values ($1, 1, now() + ${CHECK_AFTER})
  on conflict (job_id) do update set run = workflows.run + 1
  returning run, caught, waiting_for is not null as "isSuspended"`;

/** The record that a step is running is not waited for, so it may be added after that of its end. */
const LATEST = `
  select * from (
    select distinct on (name) name, kind, state, attempt, started_at as "startedAt", ended_at as "endedAt",
           due_at as "dueAt", place, case when $2 then value end as value, problem,
           min(started_at) over (partition by name) as began, min(id) over (partition by name) as first
    from nuncio.job_steps where job_id = $1
    order by name, state in ('completed', 'timedOut') desc, attempt desc, state = 'running', id desc) as latest
  order by began, first`;

// A snapshot may be older than the lease's row. Elsewhere a missing row means that the job has been removed.
// The unique index refuses a second end of a step, so that needs no look-up.
const ADD = `
  insert into nuncio.job_steps
    (job_id, name, kind, state, attempt, started_at, ended_at, due_at, place, value, problem)
  select $1, $3, $4, $5, $6::int, $7::float8, $8::float8, $9::float8, $10::int, $11, $12
  where coalesce((select run <= $2 from nuncio.workflows where job_id = $1),
                 current_setting('transaction_isolation') <> 'read committed')
    and ($5 in ('completed', 'timedOut') or not exists (
      select from nuncio.job_steps where job_id = $1 and name = $3 and state in ('completed', 'timedOut')))
  on conflict do nothing returning 1`;

const SUSPEND = `
  update nuncio.workflows
  set waiting_for = $3::text[], caught = $4::text[], look_at = to_timestamp($5::float8 / 1000) + ${CHECK_AFTER}
  where job_id = $1 and run = $2 returning 1`;

/** What jobs have done so far. It is in Postgres on either backend, so that it can commit with a step's writes. */
export class StepRecords {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  /** `caught` names the steps whose failure the job has outlived. */
  async takeLease(jobId: string): Promise<{ lease: Lease; caught: string[]; isSuspended: boolean }> {
    type Row = { run: number; caught: string[]; isSuspended: boolean };
    const [row] = await this.#database.system.query<Row>(TAKE_LEASE, [jobId]);
    if (!row) throw new Error("Postgres returned no lease for the job.");
    return { lease: { jobId, run: row.run }, caught: row.caught, isSuspended: row.isSuspended };
  }

  /** No signal wakes the job until it is suspended again. */
  async resume({ jobId, run }: Lease): Promise<void> {
    await this.#database.system.query(
      "update nuncio.workflows set waiting_for = null where job_id = $1 and run = $2",
      [jobId, run],
    );
  }

  /** The latest record of each step, in the order that the steps began. */
  latest(jobId: string, withValues: boolean): Promise<StepRecord[]> {
    return this.#database.system.query(LATEST, [jobId, withValues]);
  }

  /** False if another worker has taken the job, or has completed this step. */
  async add({ jobId, run }: Lease, record: StepRecord, inTransaction = false): Promise<boolean> {
    const { name, kind, state, attempt, startedAt, endedAt, dueAt, place, value, problem } = record;
    const optional = [endedAt, dueAt, place, value, problem].map((each) => each ?? null);
    const values = [jobId, run, name, kind, state, attempt, startedAt, ...optional];
    const database = this.#database;
    return (
      (await (inTransaction ? database.systemQuery(ADD, values) : database.system.query(ADD, values)))
        .length > 0
    );
  }

  /** False if another worker has taken the job. */
  async suspend(
    { jobId, run }: Lease,
    waitingFor: string[],
    caught: string[],
    until: number,
  ): Promise<boolean> {
    return (await this.#database.system.query(SUSPEND, [jobId, run, waitingFor, caught, until])).length > 0;
  }

  /** The step runs again at the next attempt. */
  async forgetCaught({ jobId, run }: Lease, name: string): Promise<void> {
    await this.#database.system.query(
      "update nuncio.workflows set caught = array_remove(caught, $3) where job_id = $1 and run = $2",
      [jobId, run, name],
    );
  }

  async suspendedJobs(): Promise<string[]> {
    const rows = await this.#database.system.query<{ id: string }>(
      "select job_id as id from nuncio.workflows where waiting_for is not null",
    );
    return rows.map(({ id }) => id);
  }

  /**
   * For tests: moves the past of each suspended job back, until its next wait of these kinds is over.
   * Returns those jobs.
   */
  async skipWaits(kinds: StepKind[]): Promise<string[]> {
    const rows = await this.#database.system.query<{ id: string }>(
      `with skipped as (
         select job_id, greatest(min(due_at) - $2::float8, 0) as ms
         from nuncio.workflows join nuncio.job_steps using (job_id)
         where name = any(waiting_for) and kind = any($1::text[]) group by job_id),
       steps as (update nuncio.job_steps s set due_at = due_at - ms from skipped where s.job_id = skipped.job_id),
       signals as (update nuncio.job_signals s set sent_at = sent_at - ms from skipped where s.job_id = skipped.job_id)
       select job_id as id from skipped`,
      [kinds, Date.now()],
    );
    return rows.map(({ id }) => id);
  }

  /** Returns some of the jobs that are due for the check of whether they still exist. */
  async takeDueForCheck(limit: number): Promise<string[]> {
    const rows = await this.#database.system.query<{ id: string }>(
      `with due as materialized (
         select job_id from nuncio.workflows where look_at <= now() limit $1 for update skip locked)
       update nuncio.workflows set look_at = now() + ${CHECK_AFTER}
       where job_id in (select job_id from due) returning job_id as id`,
      [limit],
    );
    return rows.map(({ id }) => id);
  }

  async delete(jobIds: string[]): Promise<void> {
    if (jobIds.length === 0) return;
    await this.#database.system.query(
      `with steps as (delete from nuncio.job_steps where job_id = any($1::text[])),
            signals as (delete from nuncio.job_signals where job_id = any($1::text[]))
       delete from nuncio.workflows where job_id = any($1::text[])`,
      [jobIds],
    );
  }
}
