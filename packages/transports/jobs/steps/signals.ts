import { ErrorType, scopeOfApp, TypedError } from "../../../core/index.ts";
import type { JobHost } from "../host.ts";
import { CHECK_AFTER } from "./step-records.ts";
import { checkStepName, sealValue } from "./step-values.ts";

const JOBS_PER_POLL = 200;

export interface Signal {
  id: string;
  name: string;
  /** Encrypted. */
  value: string;
  sentAt: number;
}

/** The queue, as far as signals need it. */
export interface SignalledJobs {
  /** Undefined if there is no such job. One that is still on its way to the queue is `waiting`. */
  stateOf(id: string): Promise<string | undefined>;
  promote(id: string): Promise<boolean>;
}

const NEW_SIGNALS = `
  select job_id as id, array_agg(id::text) as signals, array_agg(name) as names from nuncio.job_signals
  where is_new and ($1::text is null or job_id = $1) group by job_id order by random() limit ${JOBS_PER_POLL}`;

// The job gets a row, so that its signals are deleted even if it never comes to a step.
const MARK_SEEN = `
  with seen as (update nuncio.job_signals set is_new = false where job_id = $1 and id = any($2::text[]::bigint[]))
  insert into nuncio.workflows (job_id, run, look_at) values ($1, 0, now() + ${CHECK_AFTER}) on conflict do nothing`;

/**
 * Signals are kept until their job is removed. One counts as new until the job has been woken, or is sure to read
 * it anyway, so a sender that dies after its commit loses none.
 */
export class Signals {
  readonly #host: JobHost;
  readonly #jobs: SignalledJobs;

  constructor(host: JobHost, jobs: SignalledJobs) {
    this.#host = host;
    this.#jobs = jobs;
  }

  async send(jobId: string, name: string, value: unknown = null): Promise<void> {
    const { database, cipher, services } = this.#host;
    checkStepName(name);
    const { sealed } = sealValue(cipher, scopeOfApp(services).call, value, "The signal's value");
    const sentAt = Date.now();
    const state = await this.#jobs.stateOf(jobId);
    const job = `job ${JSON.stringify(String(jobId).slice(0, 100))}`;
    if (!state) throw new TypedError({ type: ErrorType.NOT_FOUND, message: `There is no ${job} to signal.` });
    if (state === "completed") {
      throw new TypedError({
        type: ErrorType.CONFLICT,
        message: `The ${job} has completed, and takes no signal.`,
      });
    }
    const insert = "insert into nuncio.job_signals (job_id, name, value, sent_at) values ($1, $2, $3, $4)";
    await database.systemQuery(insert, [jobId, name, sealed, sentAt]);
    const transaction = database.currentTransaction;
    if (transaction) transaction.afterCommit.push(() => this.wake(jobId));
    else await this.wake(jobId);
  }

  /** Oldest first. */
  sentTo(jobId: string, names: string[]): Promise<Signal[]> {
    return this.#host.database.system.query(
      `select id::text, name, value, sent_at as "sentAt" from nuncio.job_signals
       where job_id = $1 and name = any($2::text[]) order by job_signals.id`,
      [jobId, names],
    );
  }

  /** Never rejects, since every worker calls `wakeJobs` from time to time. */
  wake(jobId: string): Promise<void> {
    return this.wakeJobs(jobId).catch((err) =>
      this.#host.logger.warn({ err, jobId }, "A job could not be woken for its signal, and will be later"),
    );
  }

  /** Wakes the jobs that wait for a new signal, or only this one. */
  async wakeJobs(only?: string): Promise<void> {
    const { system } = this.#host.database;
    const jobs = await system.query<{ id: string; signals: string[]; names: string[] }>(NEW_SIGNALS, [
      only ?? null,
    ]);
    for (const { id, signals, names } of jobs) {
      const state = await this.#jobs.stateOf(id);
      // It may have looked for its signals already, and be about to be suspended.
      if (state === "active") continue;
      // A job is also delayed before its start and before a retry, and a signal must not shorten those.
      const awaited = "select from nuncio.workflows where job_id = $1 and waiting_for && $2::text[]";
      // One that was cancelled as it was suspended is still among the delayed, where a retry would leave it.
      const isDelayed = state === "delayed" || state === "cancelled";
      if (isDelayed && (await system.query(awaited, [id, names])).length > 0) await this.#jobs.promote(id);
      await system.query(MARK_SEEN, [id, signals]);
    }
  }
}
