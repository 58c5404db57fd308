import { join } from "node:path";
import {
  activeScope,
  callLocally,
  type Duration,
  inScope,
  LiveActions,
  type Logger,
  type Pipeline,
  type Services,
} from "../../core/index.ts";
import {
  Database,
  databaseKey,
  type EmbeddedPostgres,
  joinEmbedded,
  type MigrationSet,
  type Migrator,
  type PoolSizes,
  type QueryEvent,
  Tenants,
  tenantsKey,
} from "../../stores/db/index.ts";
import { createEncryption, encryptionKey } from "../../stores/encryption/index.ts";
import {
  AtRest,
  Cipher,
  createCache,
  openStores,
  PubSub,
  RedisConnection,
  StoredSessions,
  type Stores,
  stateKey,
} from "../../stores/state/index.ts";
import { type EnqueueOptions, Jobs, jobStepsKey } from "../../transports/jobs/index.ts";
import { type Api, apiKey } from "../api.ts";
import { appSecrets } from "../config/app-secret.ts";
import type { Environment, Settings } from "../config/config.ts";
import type { Parts } from "../loading/parts.ts";
import { revokeSessions } from "../plugins/revoke-sessions.ts";
import { withSideEffectHooks } from "../plugins/side-effects.ts";
import type { ProcessGroup } from "./process-group.ts";
import { requireDatabaseUrl } from "./requirements.ts";
import type { Teardown } from "./teardown.ts";

/** The part of `App` that its own components use. They import this, and not the class that creates them. */
export interface AppContext {
  readonly root: string;
  readonly env: Environment;
  readonly settings: Settings;
  readonly poolSizes: PoolSizes;
  readonly parts: Parts;
  readonly pipeline: Pipeline;
  readonly services: Services;
  readonly logger: Logger;
  readonly migrations: { tenantSet(): Promise<MigrationSet> };
  readonly group?: { processes: ProcessGroup } | undefined;
}

/** The parts of an app that depend on its stores. */
export interface Infrastructure {
  embedded: EmbeddedPostgres | undefined;
  database: Database;
  migrator: Migrator;
  tenants: Tenants;
  redis: RedisConnection | undefined;
  stores: Stores;
  pubsub: PubSub;
  sessions: StoredSessions;
  jobs: Jobs;
  live: LiveActions;
  api: Api;
}

/** Connects to the stores, and passes each package what it needs. It changes nothing in them. */
export async function connect(app: AppContext, teardown: Teardown): Promise<Infrastructure> {
  const { settings, poolSizes, parts, pipeline, services, logger } = app;
  const stateDir = join(app.root, ".nuncio");
  requireDatabaseUrl(settings);
  const cipher = new Cipher(appSecrets(app.env["APP_SECRET"], stateDir, settings.production));
  const encryption = createEncryption(settings.encryption.keys, parts.schema);
  services.provide(encryptionKey, encryption);
  const atRest = new AtRest(cipher, encryption.columns.length > 0);

  let url = settings.db.url ?? "embedded";
  const embedded = url === "embedded" ? await joinEmbedded(stateDir) : undefined;
  if (embedded) {
    teardown.add("the embedded Postgres", embedded.leave);
    url = embedded.url;
  }
  const directUrl = settings.db.directUrl ?? url;
  const observers = queryObservers(app);
  const database = new Database({
    url,
    settings: settings.db,
    sizes: poolSizes,
    schema: parts.schema,
    services,
    defaults: parts.defaults,
    atRest,
    logger,
    observers,
  });
  teardown.add("the database", () => database.close());

  const { outbox } = database;
  const { url: redisUrl, prefix } = settings.redis;
  const redis = redisUrl ? await RedisConnection.open(redisUrl, prefix, logger) : undefined;
  teardown.add("Redis", () => redis?.close());
  const stores = await openStores(database.system, redis, atRest, logger);
  const pubsub = new PubSub(stores, parts.channels, outbox, logger);
  const jobs = new Jobs({
    registry: parts.registry,
    pipeline,
    services,
    logger,
    outbox,
    cipher,
    atRest,
    database,
    databaseUrl: directUrl,
    redis,
    contexts: new Map(settings.plugins.flatMap(({ name, context }) => (context ? [[name, context]] : []))),
    settings: settings.jobs,
    shutdown: settings.limits.shutdown,
    runAttempt: (attempt) => app.group?.processes.runJob(attempt) ?? attempt(),
  });
  teardown.add("the job queue", () => jobs.close());

  const sessions = new StoredSessions(stores.sessions, pubsub, settings.sessions.ttl);
  const concurrency = Math.max(1, Math.floor(poolSizes.app / 4));
  const live = new LiveActions({ pipeline, services, store: database.live, sessions, concurrency });
  const unobserved: Api = {
    ...baseApi(app, database, pubsub, jobs),
    sessions: { revoke: (match, options) => revokeSessions(app, sessions, match, options) },
    cache: createCache(stores.entries, database, atRest),
    // Its own connection, so that a command which blocks or subscribes does not delay session look-ups.
    redis: await redis?.duplicate(),
  };
  const api = withSideEffectHooks(unobserved, settings.plugins, database, logger);
  services.provide(databaseKey, database);
  const tenants = new Tenants(database, services, () => app.migrations.tenantSet());
  services.provide(tenantsKey, tenants);
  services.provide(stateKey, { stores, cipher });
  services.provide(jobStepsKey, jobs.steps);
  services.provide(apiKey, api);
  return {
    embedded,
    database,
    migrator: database.migrator,
    tenants,
    redis,
    stores,
    pubsub,
    sessions,
    jobs,
    live,
    api,
  };
}

function queryObservers({ settings, logger }: AppContext): ((event: QueryEvent) => void)[] {
  const observers = settings.plugins
    .filter((plugin) => plugin.onQuery)
    .map((plugin) => (event: QueryEvent): void => {
      Promise.try(() => plugin.onQuery?.(event)).catch((err) =>
        logger.error({ err }, "A plugin's onQuery hook failed"),
      );
    });
  if (logger.isLevelEnabled("debug")) {
    observers.push(({ sql, durationMs }) => {
      const log = activeScope()?.call?.log ?? logger;
      log.debug({ sql, durationMs: Math.round(durationMs * 100) / 100 }, "query");
    });
  }
  return observers;
}

function baseApi(
  app: AppContext,
  database: Database,
  pubsub: PubSub,
  jobs: Jobs,
): Omit<Api, "sessions" | "cache" | "redis"> {
  const { services, parts, logger, settings } = app;
  // Checking a job's inputs may look rows up, which must find this app even when several are running.
  const inAppScope = <Result>(work: () => Result): Result =>
    activeScope()?.services === services ? work() : inScope({ services }, work);
  return {
    db: {
      db: database.db as never, // Its type comes from the same schema that the database was given.
      transaction: (work, options) => inAppScope(() => database.transaction(work, options)),
    },
    // The types by name come from the same actions that the registry holds.
    actions: {
      call: (name: string, params: object = {}, options?: { as?: object }) =>
        callLocally(app, parts.registry.find(name, "local"), params, options?.as),
      enqueue: (name: string, params: object = {}, options?: EnqueueOptions<Duration>) =>
        jobs.enqueue(name, params, options),
      fanOut: (...args: Parameters<Jobs["fanOut"]>) => inAppScope(() => jobs.fanOut(...args)),
      async refresh(name: string) {
        const action = parts.registry.find(name, "local");
        if (!action.live) throw action.refusal ?? new Error(`"${name}" is not a live action.`);
        await database.live.refresh(name);
      },
    } as Api["actions"],
    jobs: {
      get: (id) => jobs.records.get(id),
      list: (filter) => jobs.records.list(filter),
      inspect: (id) => jobs.records.inspect(id),
      queues: () => jobs.records.queues(),
      schedules: () => jobs.records.schedules(),
      pauseSchedule: (action) => jobs.records.setSchedulePaused(action, true),
      resumeSchedule: (action) => jobs.records.setSchedulePaused(action, false),
      wait: (id, options) => jobs.records.wait(id, options),
      cancel: (id) => jobs.records.cancel(id),
      retry: (id) => jobs.records.retry(id),
      fanOutStatus: (id) => jobs.records.fanOutStatus(id),
    },
    pubsub: {
      broadcast: (channel, message) => pubsub.broadcast(channel, message),
      members: (channel) => pubsub.members(channel),
      sessionChanged: (id) => pubsub.announceAfterCommit(id),
    },
    logger,
    config: settings,
  };
}
