import type { Redis } from "ioredis";
import {
  type AppChannels,
  type CallArguments,
  type ChannelField,
  type ChannelName,
  type Duration,
  type InputByName,
  type KnownName,
  type Logger,
  type ResultByName,
  type ServiceKey,
  type SessionData,
  useService,
} from "../core/index.ts";
import type { AppDatabase, TransactionOptions } from "../stores/db/index.ts";
import type { Cache } from "../stores/state/index.ts";
import type {
  EnqueueOptions,
  FanOutStatus,
  JobDetails,
  JobFilter,
  JobInfo,
  ParamsList,
  QueueInfo,
  ScheduleInfo,
  WaitOptions,
} from "../transports/jobs/index.ts";
import type { Settings } from "./config/config.ts";

/** One member for each name, so that each item's params are checked against its own action. */
type FanOutItem<Name> = Name extends string
  ? Record<never, never> extends InputByName<Name>
    ? { action: Name; params?: InputByName<Name> }
    : { action: Name; params: InputByName<Name> }
  : never;

/** The type of `api`. */
export interface Api {
  readonly db: {
    /** This app's Drizzle, which the export `db` stands for. Each query joins the transaction that it is made in. */
    readonly db: AppDatabase;
    /** Runs `work` in a transaction, or in a savepoint if one is open. A throw rolls it back. */
    transaction<Result>(work: () => Promise<Result>, options?: TransactionOptions): Promise<Result>;
  };
  readonly actions: {
    /**
     * Calls an action in this process, as the current caller or with the session data `as`.
     *
     * The params are validated as JSON. A stream returns an array of all its chunks. The inner call writes its own log
     * line, and also masks the outer call's secrets.
     *
     * If a callback that builds an array of actions returns a call to one of them, give the callback a return type.
     */
    call<Name extends string>(
      name: KnownName<Name>,
      ...rest: CallArguments<InputByName<Name>, { as?: SessionData }>
    ): Promise<ResultByName<Name>>;
    /**
     * Runs an action as a job. Inside a transaction, only if that commits.
     *
     * Dates and bigints arrive unchanged. A row from `zIdOrModel` is stored as its id and read again. If the action has
     * secret inputs, or the caller passes on a secret of its own, all inputs are encrypted. The secret stays masked in
     * the job's log line, result and error.
     */
    enqueue<Name extends string>(
      name: KnownName<Name>,
      ...rest: CallArguments<InputByName<Name>, EnqueueOptions<Duration>>
    ): Promise<{ id: string }>;
    /**
     * Enqueues a job for each `{ action, params }`, all or none.
     *
     * It returns the `id` and `action` of its status.
     *
     * Each job uses its own action's queue.
     */
    fanOut<Name extends string>(
      items: ParamsList<{ action: KnownName<Name> } & NoInfer<FanOutItem<Name>>>,
    ): Promise<{ id: string; action: string }>;
    /**
     * Enqueues a job for each item, all or none. `jobs.fanOutStatus` takes the id.
     *
     * Items are written to Postgres 500 at a time. One invalid item fails the whole list, and the error names its
     * index. Inside a transaction, the jobs and the status exist only after the commit.
     */
    fanOut<Name extends string>(
      name: KnownName<Name>,
      paramsList: ParamsList<InputByName<Name>>,
    ): Promise<{ id: string }>;
    /** Runs a live action and its subscribers' guards again, on every node. Inside a transaction, only if that commits. */
    refresh<Name extends string>(name: KnownName<Name>): Promise<void>;
  };
  readonly jobs: {
    /** Undefined if there is no such job, or it has been removed. */
    get(id: string): Promise<JobInfo | undefined>;
    /** As `get`, with the job's times, and its inputs with secrets masked. */
    inspect(id: string): Promise<JobDetails | undefined>;
    /** Newest first. */
    list(filter?: JobFilter): Promise<JobInfo[]>;
    /** Every queue, with how many of its jobs are in each state. */
    queues(): Promise<QueueInfo[]>;
    /** Every recurring action, with its next run. */
    schedules(): Promise<ScheduleInfo[]>;
    /**
     * Stops a recurring action on every node until it is resumed, also through restarts and deploys.
     *
     * A run that has begun continues, with its retries. The action can still be called or enqueued.
     */
    pauseSchedule(action: string): Promise<void>;
    /**
     * Restarts a paused schedule. Missed runs are skipped.
     *
     * It schedules the next run again, even if that run was cancelled.
     */
    resumeSchedule(action: string): Promise<void>;
    /** Returns the job once it has completed, failed or been cancelled. */
    wait(id: string, options?: WaitOptions): Promise<JobInfo>;
    /** Waits briefly for a running job to end. One that ignores its signal stays `active` until it does. */
    cancel(id: string): Promise<JobInfo>;
    /** Runs a failed or cancelled job again, with a fresh set of attempts. */
    retry(id: string): Promise<JobInfo>;
    /**
     * Undefined if there is no such fan-out. One is kept for 30 days.
     *
     * The 30 days count from its start. A job counts even after it is removed, and a retried job is pending again.
     * `list` may lag behind this status for a moment.
     */
    fanOutStatus(id: string): Promise<FanOutStatus | undefined>;
  };
  readonly pubsub: {
    /**
     * Sends a message to a channel's subscribers on every node. Inside a transaction, only if that commits.
     *
     * After `nuncio types`, a literal name that no channel covers is a type error, unless the app has no channels. A
     * `string` is checked only at run time.
     */
    broadcast<Name extends string>(
      channel: ChannelName<AppChannels, Name>,
      message: ChannelField<AppChannels, Name, "sent">,
    ): Promise<void>;
    /** Who is in a channel with `presence`, on all nodes, in no particular order. */
    members(channel: string): Promise<unknown[]>;
    /** Runs the guards of this session's subscriptions again, on every node. Inside a transaction, after the commit. */
    sessionChanged(id: string): Promise<void>;
  };
  readonly sessions: {
    /**
     * Ends each session whose data has these values, except the one with the id `except`. Returns how many.
     *
     * `grants` says whether OAuth grants end too. It is true by default with `defaults: "0.2"`.
     *
     * It uses an index, on Postgres and on Redis. Nuncio's sessions end at once, even in a transaction, and grants end
     * at the commit. Tokens and API keys are not affected.
     */
    revoke(
      match: Partial<SessionData>,
      options?: { except?: string | undefined; grants?: boolean | undefined },
    ): Promise<number>;
  };
  readonly cache: Cache;
  /**
   * An ioredis client of the app's own, when `REDIS_URL` is set.
   *
   * It has its own connection, and its keys get no prefix. Commands fail at once while Redis is unavailable. After four
   * seconds without an answer, a command fails and the connection is replaced, so run blocking commands on
   * `api.redis.duplicate()`.
   */
  readonly redis: Redis | undefined;
  /**
   * A pino logger.
   *
   * In a call, use `connection.log`, which adds the request id. In the params of a call's own log line, text over 500
   * characters is replaced by its length, and a list is cut to 50 items.
   */
  readonly logger: Logger;
  /**
   * The resolved settings.
   *
   * The defaults and the environment are applied. `production` says whether the app runs in production.
   */
  readonly config: Settings;
}

export const apiKey: ServiceKey<Api> = { name: "api" };

/**
 * The app's database, actions, jobs, channels, sessions, cache, logger and settings.
 *
 * Inside a call, it refers to that call's app, and outside one to the only running app. It throws if it is used while a
 * file loads, since no app is running yet.
 *
 * @example
 * ```ts
 * import { type Action, api } from "nuncio";
 *
 * export class ReportSend implements Action {
 *   name = "report:send";
 *
 *   async run() {
 *     const report = await api.cache.remember("report", () => api.actions.call("report:build"), { ttl: "1m" });
 *     await api.pubsub.broadcast("reports", report);
 *     return api.actions.enqueue("report:archive", {}, { delay: "5s" });
 *   }
 * }
 * ```
 */
export const api: Api = {
  get db() {
    return useService(apiKey).db;
  },
  get actions() {
    return useService(apiKey).actions;
  },
  get jobs() {
    return useService(apiKey).jobs;
  },
  get pubsub() {
    return useService(apiKey).pubsub;
  },
  get sessions() {
    return useService(apiKey).sessions;
  },
  get cache() {
    return useService(apiKey).cache;
  },
  get redis() {
    return useService(apiKey).redis;
  },
  get logger() {
    return useService(apiKey).logger;
  },
  get config() {
    return useService(apiKey).config;
  },
};
