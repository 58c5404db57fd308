import { activeScope, badRequest, isRecord, TypedError } from "../../../core/index.ts";
import type { JobHost } from "../host.ts";
import { fanOutJobId, parseFanOutJobId } from "../records/job-id.ts";
import { inBatches } from "./batches.ts";
import { type NewJob, newJob } from "./new-job.ts";

const JOBS_PER_ROW = 500;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

/** The progress of a fan-out. Each of its jobs counts once, by its latest outcome. */
export interface FanOutStatus {
  id: string;
  /** If it has several, their names in alphabetical order, joined by `", "`. */
  action: string;
  total: number;
  /** Waiting, delayed or running. At 0 the fan-out is done. */
  pending: number;
  completed: number;
  failed: number;
  cancelled: number;
}

export type ParamsList<Params = object> = Iterable<Params> | AsyncIterable<Params>;

interface Item {
  action: string;
  params: object;
}

export type FanOutOutcome = "completed" | "failed" | "cancelled";

// A completed job stays completed, even if a repeat of it fails.
const RECORD = `
  insert into nuncio.fan_out_outcomes as stored (fan_out, place, outcome)
  select distinct on (id, place) id, place, outcome
  from unnest($1::text[]::uuid[], $2::text[]::int[], $3::text[]) as given (id, place, outcome)
  join nuncio.fan_outs using (id) order by id, place, outcome <> 'completed'
  on conflict (fan_out, place) do update set outcome = excluded.outcome where stored.outcome <> 'completed'`;

const countColumn = (outcome: FanOutOutcome): string =>
  `count(*) filter (where outcome = '${outcome}')::int as ${outcome}`;
const STATUS = `
  select id, action, total, total - count(outcome)::int as pending,
         ${countColumn("completed")}, ${countColumn("failed")}, ${countColumn("cancelled")}
  from nuncio.fan_outs left join nuncio.fan_out_outcomes on fan_out = id
  where id = $1 and ($2::text is null or tenant = $2) group by id`;

/** Outcomes are kept in Postgres, a row for each job, so that they outlast the jobs and a repeat counts once. */
export class FanOuts {
  readonly #host: JobHost;
  readonly #send: (jobs: NewJob[]) => Promise<void>;
  readonly #record: (rows: string[][]) => Promise<void>;

  constructor(host: JobHost, send: (jobs: NewJob[]) => Promise<void>) {
    this.#send = send;
    this.#host = host;
    this.#record = inBatches<string[]>(async (rows) => {
      const columns = [0, 1, 2].map((column) => rows.map((row) => row[column]));
      await host.database.system.query(RECORD, columns);
    });
  }

  async start(name: string, paramsList: ParamsList | undefined): Promise<{ id: string }> {
    const { registry } = this.#host;
    if (!registry.get(name)) throw registry.notFound(String(name), "task");
    requireList(paramsList, "params");
    const { id } = await this.#start(paramsList, (params) => ({ action: name, params }), name);
    return { id };
  }

  async startMixed(items: ParamsList): Promise<{ id: string; action: string }> {
    requireList(items, "{ action, params }");
    return this.#start(items, readItem);
  }

  #start(
    items: ParamsList,
    read: (item: Record<string, unknown>) => Item,
    name?: string,
  ): Promise<{ id: string; action: string }> {
    const { database, outbox } = this.#host;
    const id = Bun.randomUUIDv7();
    return database.transaction(async () => {
      const names = new Set<string>();
      let total = 0;
      const jobs: NewJob[] = [];
      // The first batch is sent at the commit. The outbox relay sends the rest, so that the caller need not wait.
      const flush = (): Promise<void> =>
        total <= JOBS_PER_ROW ? this.#send(jobs.splice(0)) : outbox.addForRelay("job", jobs.splice(0));
      for await (const item of items) {
        const job = await this.#newFanOutJob(item, read, id, total++);
        names.add(job.action);
        jobs.push(job);
        if (jobs.length === JOBS_PER_ROW) await flush();
      }
      if (jobs.length > 0) await flush();
      const insert = "insert into nuncio.fan_outs (id, action, total, tenant) values ($1, $2, $3, $4)";
      const action = name ?? [...names].sort().join(", ");
      await database.systemQuery(insert, [id, action, total, tenantKey()]);
      return { id, action };
    });
  }

  async #newFanOutJob(
    item: unknown,
    read: (item: Record<string, unknown>) => Item,
    fanOut: string,
    index: number,
  ): Promise<NewJob> {
    const where = `Item ${index} of the fan-out`;
    if (!isRecord(item)) throw badRequest(`${where} must be an object.`);
    try {
      const { action, params } = read(item);
      const job = await newJob(this.#host, action, { json: { ...params } }, undefined);
      return { ...job, id: fanOutJobId(fanOut, index, job.queue) };
    } catch (error) {
      if (error instanceof TypedError) error.message = `${where}: ${error.message}`;
      throw error;
    }
  }

  async status(id: string): Promise<FanOutStatus | undefined> {
    if (!UUID.test(id)) return undefined;
    const [status] = await this.#host.database.system.query<FanOutStatus>(STATUS, [id, tenantKey()]);
    return status;
  }

  /** Does nothing for a job that is in no fan-out. */
  async record(jobId: string, outcome: FanOutOutcome): Promise<void> {
    const fanOutJob = parseFanOutJobId(jobId);
    if (fanOutJob) await this.#record([[...fanOutJob, outcome]]);
  }

  /** Makes a job that is about to be retried pending again. */
  async reopen(jobId: string): Promise<void> {
    const fanOutJob = parseFanOutJobId(jobId);
    const forget = `delete from nuncio.fan_out_outcomes
                    where fan_out = $1 and place = $2::text::int and outcome <> 'completed'`;
    if (fanOutJob) await this.#host.database.system.query(forget, fanOutJob);
  }

  /** Removes a fan-out that has expired. True if more may be left. */
  async deleteExpired(): Promise<boolean> {
    const removed = await this.#host.database.system.query(`
      delete from nuncio.fan_outs
      where id = (select id from nuncio.fan_outs where made_at < now() - interval '30 days' limit 1) returning id`);
    return removed.length > 0;
  }
}

function requireList(list: unknown, ofWhat: string): asserts list is ParamsList {
  if (typeof list === "object" && list && (Symbol.iterator in list || Symbol.asyncIterator in list)) return;
  throw badRequest(`fanOut takes a list of ${ofWhat}: an array, an iterable or an async iterable.`);
}

function readItem({ action, params = {}, ...rest }: Record<string, unknown>): Item {
  const [unknownKey] = Object.keys(rest);
  if (typeof action !== "string") throw badRequest("Its `action` must be the name of an action.");
  if (!isRecord(params)) throw badRequest("Its `params` must be an object.");
  if (unknownKey === undefined) return { action, params };
  throw badRequest(`It has the key ${JSON.stringify(unknownKey)}, but takes only \`action\` and \`params\`.`);
}

function tenantKey(): string | null {
  return activeScope()?.tenant?.key ?? null;
}
