import { join } from "node:path";
import {
  defaultsKey,
  ErrorType,
  inScope,
  type Logger,
  messageOf,
  Pipeline,
  type Registry,
  runningApps,
  type Scrubber,
  Services,
  SetupError,
  TypedError,
  withTimeout,
} from "../core/index.ts";
import { isSystemSource, type PoolSizes, poolSizes, refuseTransactionPooler } from "../stores/db/index.ts";
import { createEncryption, requireKeys } from "../stores/encryption/index.ts";
import { inspectRedis } from "../stores/state/index.ts";
import { checkSchedules, type Jobs, scheduleWarnings } from "../transports/jobs/index.ts";
import type { WebServer } from "../transports/web/index.ts";
import { appSecrets } from "./config/app-secret.ts";
import type { Environment, Settings } from "./config/config.ts";
import { envKey } from "./config/define-env.ts";
import { readEnv } from "./config/read-env.ts";
import { connect, type Infrastructure } from "./lifecycle/infrastructure.ts";
import { startInitializer } from "./lifecycle/initializers.ts";
import { inspectDatabase } from "./lifecycle/inspect-database.ts";
import { AppMigrations } from "./lifecycle/migrations.ts";
import { type GroupPlace, type ProcessGroup, ProcessReports } from "./lifecycle/process-group.ts";
import { refuseUnwritableDatabase } from "./lifecycle/readiness.ts";
import { checkAll, type Requirement, requireDatabaseUrl, runPluginHook } from "./lifecycle/requirements.ts";
import { Teardown } from "./lifecycle/teardown.ts";
import { credentialHeadersOf } from "./loading/discover.ts";
import { assembleParts, type Parts } from "./loading/parts.ts";
import type { Sources } from "./loading/sources.ts";
import { createLogger, type LogTarget } from "./logging/logger.ts";
import { composeCallWrapper } from "./plugins/enter-call.ts";
import type { PluginCommand, PluginHost, ProcessStats } from "./plugins/plugin.ts";
import { AppOpenApi } from "./web/openapi.ts";

/** After the deadline, how long aborted calls get to send their error. */
const ABORT_GRACE_MS = 1000;

/** One app, from loaded to stopped. The server, the command line and tests all boot through it. */
export class App {
  readonly root: string;
  readonly env: Environment;
  readonly settings: Settings;
  readonly parts: Parts;
  readonly logger: Logger;
  readonly services: Services = new Services();
  readonly pipeline: Pipeline;
  readonly migrations: AppMigrations;
  readonly openapi: AppOpenApi;
  readonly reports: ProcessReports = new ProcessReports();
  /** Set in a process of `nuncio start --processes`. */
  group: { place: GroupPlace; processes: ProcessGroup } | undefined;
  readonly #addLogFields: (fields: Record<string, unknown>) => void;
  readonly #sources: Sources;
  readonly #flushLog: () => void;
  readonly #teardown: Teardown;
  /** Knows the secrets among the app's own variables, once they are checked. */
  #scrubber: Scrubber | undefined;
  #pluginHost: PluginHost | undefined;
  #server: WebServer | undefined;
  #infrastructure: Infrastructure | undefined;
  #connecting: Promise<Infrastructure> | undefined;
  #checkingEnv: Promise<void> | undefined;
  #opening: Promise<void> | undefined;
  #starting: Promise<unknown> | undefined;
  #stopping: Promise<void> | undefined;

  constructor(root: string, sources: Sources, settings: Settings, env: Environment, logTo: LogTarget) {
    const logFields = settings.plugins.flatMap((plugin) => plugin.logFields?.bind?.(plugin) ?? []);
    const { logger, flush, addFields } = createLogger(
      settings.log.level,
      logTo,
      logFields,
      () => this.#scrubber,
    );
    this.root = root;
    this.env = env;
    this.settings = settings;
    this.logger = logger;
    this.#sources = sources;
    this.#flushLog = flush;
    this.#addLogFields = addFields;
    this.#teardown = new Teardown(logger);
    this.parts = assembleParts(sources, settings);
    this.services.provide(defaultsKey, this.parts.defaults);
    this.migrations = new AppMigrations(this, sources, () => this.#connect());
    this.openapi = new AppOpenApi(this, sources);
    const app = this;
    this.pipeline = new Pipeline({
      logger,
      services: this.services,
      identifyHooks: settings.plugins.flatMap((plugin) => plugin.identify?.bind(plugin) ?? []),
      credentialHeaders: credentialHeadersOf(settings.plugins),
      observers: settings.plugins.flatMap((plugin) => plugin.onCall?.bind(plugin) ?? []),
      enter: composeCallWrapper(
        settings.plugins.flatMap((plugin) => plugin.enterCall?.bind(plugin) ?? []),
        logger,
      ),
      get scrubber() {
        return app.#scrubber;
      },
      get sessions() {
        return app.infrastructure.sessions;
      },
    });
  }

  get registry(): Registry {
    return this.parts.registry;
  }

  get commands(): PluginCommand[] {
    return this.parts.commands;
  }

  get infrastructure(): Infrastructure {
    if (!this.#infrastructure) throw new Error("The app has not been opened.");
    return this.#infrastructure;
  }

  get jobs(): Jobs {
    return this.infrastructure.jobs;
  }

  /** Where it listens. A worker does so only for the plugins' routes that ask for it. */
  get url(): string | undefined {
    return this.#server?.url;
  }

  /** This process's part of the node's connections to Postgres. */
  get poolSizes(): PoolSizes {
    const { db, redis } = this.settings;
    return poolSizes(db, Boolean(redis.url), this.group?.place ?? { index: 0, count: 1 });
  }

  /** Whether it needs LISTEN, which a transaction pooler does not carry. */
  get listensToPostgres(): boolean {
    return !this.settings.redis.url || this.registry.list().some(({ live }) => live);
  }

  stats(): ProcessStats {
    const pool = this.#infrastructure?.database.pool.stats ?? { idle: 0, used: 0, waiting: 0 };
    const live = this.registry.list().filter((action) => action.live);
    return {
      sockets: this.#server?.sockets ?? 0,
      pool: { ...pool, max: this.poolSizes.app },
      live: {
        ...Object.fromEntries(live.map(({ name }) => [name, { subscribers: 0, reruns: 0 }])),
        ...this.#infrastructure?.live.stats,
      },
    };
  }

  /** Makes this process one of a group. Call it before the app is opened. */
  joinGroup(place: GroupPlace, processes: ProcessGroup): void {
    const { db, redis, web } = this.settings;
    this.group = { place, processes };
    this.reports.join(processes, place.inherited);
    this.#addLogFields({ pid: process.pid });
    web.port = place.port ?? web.port;
    const least = poolSizes(db, Boolean(redis.url), { ...place, index: place.count - 1 }).app * place.count;
    if (place.isFirst && least > db.pool) {
      this.logger.warn(
        `db.pool is ${db.pool}, too few for ${place.count} processes. They may open ${least} connections for queries.`,
      );
    }
  }

  inScope<Result>(work: () => Result): Result {
    return inScope({ services: this.services }, work);
  }

  #connect(): Promise<Infrastructure> {
    this.#throwIfStopping();
    this.#connecting ??= connect(this, this.#teardown).then((infrastructure) => {
      this.#infrastructure = infrastructure;
      return infrastructure;
    });
    return this.#connecting;
  }

  /** Opens what is needed to inspect jobs: the stores and Nuncio's own tables, and none of the app's code. */
  async openStores(): Promise<void> {
    await (await this.#connect()).migrator.migrate([]);
  }

  async setUpPlugins(host: PluginHost): Promise<void> {
    this.#pluginHost = host;
    for (const plugin of this.settings.plugins) await runPluginHook(plugin, "setup", host);
  }

  /** Checks what the app needs to serve. Loading does not, so that a build or a migration needs none of it. */
  checkRequirements(...others: Requirement[]): Promise<void> {
    const { production, encryption, plugins } = this.settings;
    const host = this.#pluginHost;
    return checkAll([
      ...others,
      () => production && appSecrets(this.env["APP_SECRET"], join(this.root, ".nuncio"), production),
      () => requireKeys(createEncryption(encryption.keys, this.parts.schema)),
      () => this.#checkEnv(),
      ...plugins.map((plugin) => () => host && runPluginHook(plugin, "checkSetup", host)),
    ]);
  }

  /** Has one of Nuncio's plugins try the service that it uses, and say what worked. Undefined without that plugin. */
  probePlugin(name: string): Promise<string> | undefined {
    const plugin = this.settings.plugins.find((each) => each.name === name);
    return plugin && Reflect.get(plugin, Symbol.for("nuncio.probe"))?.(this.#pluginHost);
  }

  /** Checks the app's own variables. Loading does not, so that a build needs none of their values. */
  #checkEnv(): Promise<void> {
    this.#checkingEnv ??= readEnv(this.#sources.envSchemas, this.env).then(({ values, scrubber }) => {
      this.services.provide(envKey, values);
      this.#scrubber = scrubber;
    });
    return this.#checkingEnv;
  }

  /** Masks the secrets among the app's own variables, once they are checked. */
  get scrubber(): Scrubber | undefined {
    return this.#scrubber;
  }

  /** Opens what calls need: the stores, migrations and initializers. */
  open(): Promise<void> {
    this.#opening ??= this.#open().catch((error) => this.#throwWithoutSecrets(error));
    return this.#opening;
  }

  async #open(): Promise<void> {
    await this.#checkEnv();
    requireKeys(createEncryption(this.settings.encryption.keys, this.parts.schema));
    const sets = this.settings.db.autoMigrate ? await this.migrations.sets() : [];
    const { migrator } = await this.#connect();
    for (const { source, name } of await migrator.migrate(sets)) {
      if (!isSystemSource(source)) this.logger.info({ source, migration: name }, "Applied a migration");
    }
    if (this.settings.db.autoMigrate) await this.migrations.migrateTenants();
    this.#throwIfStopping();
    runningApps.add(this.services);
    this.#teardown.add("the app", () => runningApps.delete(this.services));
    for (const found of this.parts.initializers) {
      await this.inScope(() => startInitializer(found, this.root));
      this.#teardown.add(`the initializer "${found.part.name}"`, () =>
        this.inScope(() => found.part.stop?.()),
      );
      this.#throwIfStopping();
    }
  }

  /** Throws if it needs LISTEN and has only a transaction pooler. A server that is away is reported by `open`. */
  async refusePooler(): Promise<void> {
    const { db } = this.settings;
    const directUrl = db.directUrl ?? db.url ?? "embedded";
    const isMistake = (error: unknown): unknown => error instanceof SetupError && Promise.reject(error);
    if (this.listensToPostgres && directUrl !== "embedded")
      await refuseTransactionPooler(directUrl).catch(isMistake);
  }

  /** Opens the app and serves it. If that fails, nothing is left running. */
  async start(roles: { web: boolean; workers: boolean }): Promise<{ url: string | undefined }> {
    const starting = this.#start(roles);
    this.#starting = starting;
    try {
      return { url: await starting };
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  async #start({ web, workers }: { web: boolean; workers: boolean }): Promise<string | undefined> {
    await checkSchedules(this.registry);
    await this.checkRequirements(() => requireDatabaseUrl(this.settings));
    const isFirst = this.group?.place.isFirst ?? true;
    if (isFirst) for (const warning of scheduleWarnings(this.registry)) this.logger.warn(warning);
    for (const { rule, message, isUnsafe } of this.parts.defaults.pending) {
      if (isUnsafe && isFirst) this.logger.warn({ rule }, `${message} See docs/reference/upgrading.md.`);
    }
    await this.refusePooler();
    await this.open();
    await refuseUnwritableDatabase(this.infrastructure);
    const warnings = [
      await inspectDatabase(this.infrastructure.database, this.settings, this.group?.place.count ?? 1),
      this.infrastructure.redis && (await inspectRedis(this.infrastructure.redis)).warning,
      !this.settings.db.autoMigrate && (await this.migrations.tenantWarning()),
    ];
    for (const warning of warnings) if (warning && isFirst) this.logger.warn(warning);
    // Loaded only now, so that a command does not pay for them.
    const [{ startServer }, { startMaintenance }] = await Promise.all([
      import("./web/server.ts"),
      import("./lifecycle/maintenance.ts"),
    ]);
    // The server comes first, so that if the port is in use, the app fails to start before any job has run.
    const server = await startServer(this, this.#sources, web);
    this.#server = server;
    if (server) this.#teardown.add("the server", () => server.close());
    if (server) this.group?.processes.onListening();
    this.#throwIfStopping();
    if (web) this.infrastructure.database.pool.queue.reserveForRequests();
    if (workers) await this.jobs.startWorkers();
    this.#teardown.add("the maintenance tasks", startMaintenance(this.infrastructure, this.logger));
    return web ? server?.url : undefined;
  }

  /** Runs the default export of `seed.ts` in one transaction. */
  async seed(): Promise<void> {
    const seed = (await this.#sources.seed())?.exports["default"];
    if (typeof seed !== "function") {
      throw new SetupError(
        "There is nothing to seed with. Export a default function from seed.ts in the app's folder.",
      );
    }
    await this.open();
    await this.infrastructure.api.db
      .transaction(async () => seed())
      .catch((error) => this.#throwWithoutSecrets(error));
  }

  /** Graceful shutdown: takes no more work, waits up to `limits.shutdown` for calls and jobs, then closes the rest. */
  stop(): Promise<void> {
    this.#stopping ??= this.#stop();
    return this.#stopping;
  }

  async #stop(): Promise<void> {
    const { inFlight } = this.pipeline;
    const drained = Promise.allSettled([this.#connecting, this.#opening, this.#starting])
      .then(() => {
        const jobsDone = Promise.allSettled([this.#infrastructure?.jobs.drain()]);
        return Promise.allSettled([jobsDone, this.#server?.drain(jobsDone)]);
      })
      .then(() => inFlight.idle())
      .then(() => true);
    if (!(await withTimeout(this.settings.limits.shutdown, drained))) {
      this.logger.warn("Calls were still running at the deadline (limits.shutdown), and are being ended");
      inFlight.abortAll(stopping());
      await withTimeout(ABORT_GRACE_MS, drained);
    }
    await this.#teardown.run();
    this.#flushLog();
  }

  /** For the app's code that runs outside a call. Its error is printed, and does not pass through the log. */
  #throwWithoutSecrets(error: unknown): never {
    const scrubber = this.#scrubber;
    if (!scrubber?.mayBeIn(JSON.stringify(Bun.inspect(error)))) throw error;
    throw error instanceof TypedError
      ? scrubber.error(error)
      : new SetupError(scrubber.text(messageOf(error)));
  }

  #throwIfStopping(): void {
    if (this.#stopping) throw stopping();
  }
}

function stopping(): TypedError {
  return new TypedError({ type: ErrorType.UNAVAILABLE, message: "The app is stopping. Try again shortly." });
}
