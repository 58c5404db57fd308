import type { Logger } from "../../../../core/index.ts";
import { type Database, readPostgresUrl } from "../../../../stores/db/index.ts";
import { TENANT_IN_ID } from "../../records/job-id.ts";
import { CANCELLED, type JobCount, type StoredJob } from "../../records/job-info.ts";
import { STORE_DEADLINE_MS } from "../deadline.ts";
import type { JobStore } from "../store.ts";
import { createBackendFactory } from "./backend.ts";
import { QueuePool, SCHEMA } from "./pool.ts";
import { migrateQueue, toSetupError } from "./tables.ts";
import { vacuumAfterChanges } from "./vacuum.ts";

const PRUNE_BATCH_SIZE = 2000;

// BullMQ has no cancelled state. It has `deferred_failure`, which makes a worker fail a job instead of
// running it, so a job is cancelled when it has failed for that reason, or is marked to.
const IS_MARKED = `deferred_failure is not distinct from '${CANCELLED}'`;

/** Takes the time as $1: due times are set by the nodes' clocks, not the database's. */
const STATE = `
  case when state = 'failed' and failed_reason = '${CANCELLED}' then 'cancelled'
       when state in ('waiting', 'delayed') and ${IS_MARKED} then 'cancelled'
       when state = 'delayed' and process_at_ms <= $1 then 'waiting'
       else state::text end`;

const JOBS = `
  select id, name as action, ${STATE} as state, attempts_made as "attemptsMade", failed_reason as failure,
         return_value #>> '{}' as result, progress #>> '{}' as progress,
         process_at_ms::float8 as "dueAt"
  from job`;

/** As on Redis. The time is read from the id, so that a page can start after a job that has been removed. */
const LISTED_AT = `
  case when id like '________-____-7%' and id not like 'repeat:%'
       then ('x' || substr(id, 1, 8) || substr(id, 10, 4))::bit(48)::bigint else added_at_ms end`;

// The next run of a schedule is only marked, not removed: a worker schedules the following run when it takes this one.
const CANCEL = `
  with found as (
    select queue, id, state <> 'active' and not exists (
      select from scheduler
      where queue = $1 and scheduler_id = job.scheduler_id and 'repeat:' || scheduler_id || ':' || next_run_ms = $2
    ) as ends
    from job where queue = $1 and id = $2 and state in ('waiting', 'delayed', 'active') for update)
  update job set
    state = case when ends then 'failed' else state end,
    finished_at_ms = case when ends then $3::bigint end,
    failed_reason = case when ends then '${CANCELLED}' else failed_reason end,
    deferred_failure = case when not ends then '${CANCELLED}' end
  from found where job.queue = found.queue and job.id = found.id`;

const RETRY = `
  with reset as (
    update job set deferred_failure = null, progress = null, stalled_count = 0, attempts_made = 0
    where queue = $1 and id = $2 and (state = 'failed' or state in ('waiting', 'delayed') and ${IS_MARKED})
    returning state)
  select case when state = 'failed' then reprocess_job($1, $2, 'failed', false, true, true) end from reset`;

const RENEW = `
  update ${SCHEMA}.job set locked_until_ms = extract(epoch from now()) * 1000 + $1::text::bigint
  where state = 'active' and split_part(lock_token, ':', 1) = any(string_to_array($2, ','))`;

// With statistics from before the jobs ended, Postgres would repeat the inner query of a join for each job.
// The outer state is compared as text so that the rows are found by `ctid`, and not by an index.
export const PRUNE = `
  delete from job where state::text = $1::job_state::text and ctid = any(array(
    select ctid from (
      select ctid, finished_at_ms,
             row_number() over (partition by queue order by finished_at_ms desc) as place
      from job where state = $1::job_state) as ended
    where finished_at_ms < $2 or place > $3 limit ${PRUNE_BATCH_SIZE}))
  returning id`;

export async function openPostgresStore(database: Database, url: string, logger: Logger): Promise<JobStore> {
  const pool = new QueuePool(database);
  await migrateQueue(pool, database.migrator).catch((error) => {
    void pool.close();
    throw toSetupError(error);
  });
  const rows = async <Row extends object>(text: string, ...values: unknown[]): Promise<Row[]> =>
    (await pool.query<Row>(text, values)).rows;

  return {
    backend: createBackendFactory(pool, database.system, logger),

    leaseRenewal(workers, lease) {
      const values = [String(lease), workers.map(({ id }) => id).join()];
      const { href } = readPostgresUrl(url);
      return { backend: "postgres", href, timeoutMs: STORE_DEADLINE_MS, sql: RENEW, values };
    },

    async prepare(queues) {
      // BullMQ makes a sequence for each queue when it first needs one.
      const make = `select next_job_id(name) from unnest($1::text[]) as name
                    where to_regclass(job_id_seq_name(name)) is null`;
      await rows(make, queues).catch((error) => Promise.reject(toSetupError(error)));
    },

    async find(queue, id) {
      return (await rows<StoredJob>(`${JOBS} where queue = $2 and id = $3`, Date.now(), queue, id))[0];
    },

    list({ state, action, tenant, before, limit }) {
      const filtered = `${JOBS} where ($2::text is null or ${STATE} = $2) and ($3::text is null or name = $3)
                        and ($5::text is null or substring(id from '${TENANT_IN_ID}') = $5)
                        and ($6::text is null or (${LISTED_AT}, id) < ($7::bigint, $6))`;
      const newest = `${filtered} order by ${LISTED_AT} desc, id desc limit $4`;
      return rows<StoredJob>(newest, Date.now(), state, action, limit, tenant, before?.id, before?.at);
    },

    count() {
      return rows<JobCount>(
        `select queue, ${STATE} as state, count(*)::int from job group by 1, 2`,
        Date.now(),
      );
    },

    async queuesInUse() {
      const found = await rows<{ queue: string }>(`
        select queue from job where state in ('waiting', 'delayed', 'active') union select queue from scheduler`);
      return found.map(({ queue }) => queue);
    },

    async cancel(queue, id) {
      await rows(CANCEL, queue, id, Date.now());
    },

    async findCancelled(jobs) {
      const found = await rows<{ id: string }>(
        `select id from job join unnest($1::text[], $2::text[]) as running (queue, id) using (queue, id)
         where ${IS_MARKED}`,
        jobs.map(({ queue }) => queue),
        jobs.map(({ id }) => id),
      );
      return found.map(({ id }) => id);
    },

    async retry(queue, id) {
      return (await rows(RETRY, queue, id)).length > 0;
    },

    async promote(queue, id) {
      // BullMQ's function takes no lock, and would make ready a job that a worker has just taken.
      const promote = `
        with delayed as materialized (select from job where queue = $1 and id = $2 and state = 'delayed' for update)
        select promote($1, $2) from delayed`;
      return (await rows(promote, queue, id)).length > 0;
    },

    async isIdle(suspended) {
      const busy = `select from job where ${STATE} in ('waiting', 'active')
                    or ${STATE} = 'delayed' and attempts_made > 0 and id <> all($2::text[]) limit 1`;
      return (await rows(busy, Date.now(), suspended)).length === 0;
    },

    async promoteDelayed(suspended) {
      const promote = `
        with delayed as materialized (
          select queue, id from job
          where state = 'delayed' and (scheduler_id is null or attempts_made > 0) and id <> all($1::text[])
          order by process_at_ms, seq for update skip locked)
        select promote(queue, id) from delayed`;
      await rows(promote, suspended);
    },

    async prune(state, { age, count }) {
      return (await rows<{ id: string }>(PRUNE, state, Date.now() - age, count)).map(({ id }) => id);
    },

    countChanges: vacuumAfterChanges(pool, logger),

    withSchedulesLock: (work) => pool.withAdvisoryLock("nuncio:schedules", work),

    close: () => pool.close(),
  };
}
