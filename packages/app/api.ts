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
  JobStats,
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
    /** Calls an action in this process, as the current caller or with the session data `as`. */
    call<Name extends string>(
      name: KnownName<Name>,
      ...rest: CallArguments<InputByName<Name>, { as?: SessionData }>
    ): Promise<ResultByName<Name>>;
    /** Runs an action as a job. Inside a transaction, only if that commits. */
    enqueue<Name extends string>(
      name: KnownName<Name>,
      ...rest: CallArguments<InputByName<Name>, EnqueueOptions<Duration>>
    ): Promise<{ id: string }>;
    /** Enqueues a job for each `{ action, params }`, all or none. It returns the `id` and `action` of its status. */
    fanOut<Name extends string>(
      items: ParamsList<{ action: KnownName<Name> } & NoInfer<FanOutItem<Name>>>,
    ): Promise<{ id: string; action: string }>;
    /** Enqueues a job for each item, all or none. `jobs.fanOutStatus` takes the id. */
    fanOut<Name extends string>(
      name: KnownName<Name>,
      paramsList: ParamsList<InputByName<Name>>,
    ): Promise<{ id: string }>;
    /** Runs a live action again for its subscribers on every node. Inside a transaction, only if that commits. */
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
    /** Stops a recurring action on every node until it is resumed, also through restarts and deploys. */
    pauseSchedule(action: string): Promise<void>;
    /** The runs that were missed during the pause are not made up for. */
    resumeSchedule(action: string): Promise<void>;
    /** How many workers run on all nodes, and how long jobs wait for them. */
    stats(): Promise<JobStats>;
    /** Returns the job once it has completed, failed or been cancelled. */
    wait(id: string, options?: WaitOptions): Promise<JobInfo>;
    /** Waits briefly for a running job to end. One that ignores its signal stays `active` until it does. */
    cancel(id: string): Promise<JobInfo>;
    /** Runs a failed or cancelled job again, with a fresh set of attempts. */
    retry(id: string): Promise<JobInfo>;
    /** As `signal` of `nuncio/workflow`. */
    signal(id: string, name: string, value?: unknown): Promise<void>;
    /** Undefined if there is no such fan-out. One is kept for 30 days. */
    fanOutStatus(id: string): Promise<FanOutStatus | undefined>;
  };
  readonly pubsub: {
    /** Sends a message to a channel's subscribers on every node. Inside a transaction, only if that commits. */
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
     * `grants` says whether OAuth grants end too. It is true by default with `defaults: "0.2"`.
     */
    revoke(
      match: Partial<SessionData>,
      options?: { except?: string | undefined; grants?: boolean | undefined },
    ): Promise<number>;
  };
  readonly cache: Cache;
  /** An ioredis client of the app's own, when `REDIS_URL` is set. */
  readonly redis: Redis | undefined;
  readonly logger: Logger;
  readonly config: Settings;
}

export const apiKey: ServiceKey<Api> = { name: "api" };

/**
 * The app's database, actions, jobs, channels, sessions, cache, logger and settings.
 * Inside a call, it refers to that call's app, and outside one to the only running app. It throws if it is used while
 * a file loads, since no app is running yet.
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
