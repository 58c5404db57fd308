import { statSync } from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { type Api, type App, type Config, loadApp, loadEnvFile } from "../app/index.ts";
import type { Serialized } from "../client/index.ts";
import {
  type CallArguments,
  type InputByName,
  type KnownName,
  type ResultByName,
  type SessionData,
  SetupError,
} from "../core/index.ts";
import { SESSION_COOKIE } from "../transports/web/index.ts";
import { type CreateRow, rowCreator } from "./create-row.ts";
import { testDatabase } from "./database.ts";
import { JobRunner } from "./job-runner.ts";
import { deleteKeys } from "./redis.ts";
import { TestSocket } from "./socket.ts";
import { type Identity, type Transport, transportsOf } from "./transports.ts";

export interface TestAppOptions {
  /** The app's folder: the current one unless set. */
  root?: string;
  /** Overrides the app's own config. A spawned command does not see it. */
  config?: Config;
  /** Overrides the environment that Nuncio's settings and those of `defineEnv` are read from. */
  env?: Record<string, string>;
  /**
   * Whether jobs run as they are enqueued: true unless set. If false, they wait for `drainJobs`.
   *
   * A `via: "task"` call also runs waiting jobs, including delayed ones.
   */
  workers?: boolean;
}

export interface CallOptions {
  /** `local` unless set, or `http` if there are `headers`. */
  via?: Transport;
  /** Session data to call with. */
  as?: SessionData | undefined;
  /** The headers of the request, or of a socket's upgrade. Other transports throw. */
  headers?: Record<string, string> | undefined;
}

/** A running app with stores of its own, as `testApp` returns it. */
export interface TestApp extends AsyncDisposable {
  /** The server's address. */
  readonly url: string;
  /** This app's `api`. */
  readonly api: Api;
  /** Every log line so far, parsed, those of spawned commands too. */
  readonly logs: Record<string, unknown>[];
  /** The variables that point another process at this app's stores. */
  readonly env: Record<string, string>;
  /**
   * Returns the result in JSON form, or a stream's chunks, the same on every transport. A failure is thrown as a
   * `TypedError`.
   *
   * With nuncio.gen.ts, the name and params are checked, unless `Result` is given.
   *
   * A file is returned as a `Blob`. The action's own `Response` is returned as it is, or parsed if `via: "http"` finds
   * JSON in it. Over HTTP with `defaults: "0.2"`, a `Response` with a status of 400 or more rejects as `BAD_RESPONSE`,
   * with its `status`, and the start of its body as `details`.
   */
  call<Result = never, Name extends string = string>(
    name: KnownName<Name>,
    ...rest: CallArguments<InputByName<Name>, CallOptions>
  ): Promise<NoInfer<[Result] extends [never] ? Serialized<ResultByName<Name>> : Result>>;
  /**
   * Stores a row with these fields and returns it. Other required fields and required parents are generated.
   *
   * A required enum gets its first value, and a boolean `false`, unless a unique constraint needs another. In a cycle
   * of required foreign keys, the new rows refer to each other. If a value cannot be generated, the error names the
   * field to pass. For a tenant's table, pass `{ tenant }` as the third argument, which creates the tenant if needed.
   */
  create: CreateRow;
  socket(options?: { as?: SessionData | undefined; headers?: Record<string, string> }): Promise<TestSocket>;
  /** Signs in, and returns the value for a `Cookie` header. */
  cookie(as: SessionData): Promise<string>;
  /**
   * Runs jobs until none is left, with no waiting for delays, retries or sleeps.
   *
   * Recurring actions are left alone, and so is a job that waits for a signal, unless `timeouts` lets those waits time
   * out.
   */
  drainJobs(options?: { timeouts?: boolean }): Promise<void>;
  /**
   * Stops the app and drops its database.
   *
   * The last app to stop also stops the embedded Postgres, unless something else uses it.
   */
  stop(): Promise<void>;
}

/**
 * Boots the app on a free port, with a database of its own that `stop` drops.
 *
 * By default the app is the one in the current folder, and its jobs run as they are enqueued.
 *
 * If the app has no embedded Postgres yet, importing `nuncio/testing` creates it, so that this does not count against
 * the first test's timeout.
 *
 * @example
 * ```ts
 * import { expect, test } from "bun:test";
 * import { testApp } from "nuncio/testing";
 *
 * test("greets", async () => {
 *   await using app = await testApp();
 *   expect(await app.call("greet", { name: "Ada" }, { via: "http" })).toEqual({ greeting: "Hello Ada" });
 * });
 * ```
 */
export async function testApp(options: TestAppOptions = {}): Promise<TestApp> {
  const root = resolve(options.root ?? ".");
  if (!statSync(root, { throwIfNoEntry: false })?.isDirectory()) {
    throw new SetupError(`${root} is not a folder. Give testApp the app's folder as \`root\`.`);
  }
  loadEnvFile(root);
  const database = await testDatabase(
    root,
    options.env?.["TEST_DATABASE_URL"] ?? process.env["TEST_DATABASE_URL"],
  );
  const logs: Record<string, unknown>[] = [];
  const redisUrl = options.env?.["TEST_REDIS_URL"] ?? process.env["TEST_REDIS_URL"];
  const filesFolder = join(tmpdir(), `nuncio-test-files-${crypto.randomUUID()}`);
  const env = {
    NODE_ENV: "test",
    DATABASE_URL: database.url,
    // These outrank the app's own settings, which may lead to real stores.
    DATABASE_DIRECT_URL: options.env?.["DATABASE_URL"] ?? database.url,
    REDIS_URL: redisUrl || "none",
    REDIS_PREFIX: `nuncio-test-${crypto.randomUUID()}`,
    FILES_URL: filesFolder,
    APP_SECRET: crypto.randomUUID(),
    ENCRYPTION_KEYS:
      options.config?.encryption?.keys ?? `test:${crypto.getRandomValues(new Uint8Array(32)).toBase64()}`,
    LOG_LEVEL: options.config?.log?.level ?? "info",
    PORT: "0",
    HOST: "127.0.0.1",
    // So that no test sends real mail.
    MAIL_URL: "",
    ...options.env,
  };
  const drop = async (): Promise<void> => {
    await Promise.all([
      database.drop(),
      redisUrl && deleteKeys(redisUrl, env.REDIS_PREFIX),
      rm(filesFolder, { recursive: true, force: true }),
    ]);
  };
  try {
    const { config } = options;
    const app = await loadApp({ root, config, env, logTo: (line) => logs.push(JSON.parse(line)) });
    await database.create(app);
    const { workers = true } = options;
    const { url = "" } = await app.start({ web: true, workers });
    return createTestApp(app, { url, env, logs }, workers, drop);
  } catch (error) {
    // If the server is unavailable this fails too, and must not hide the first error.
    await drop().catch(() => {});
    throw error;
  }
}

function createTestApp(
  app: App,
  known: Pick<TestApp, "url" | "env" | "logs">,
  hasWorkers: boolean,
  dropDatabase: () => Promise<void>,
): TestApp {
  const { api, sessions, jobs } = app.infrastructure;
  const jobRunner = new JobRunner(jobs, hasWorkers);
  let stopping: Promise<void> | undefined;

  const cookie = async (as: SessionData): Promise<string> =>
    `${SESSION_COOKIE}=${(await sessions.create(as)).token}`;
  const headersOf = async ({ as, headers }: Identity): Promise<Record<string, string>> => {
    const all = new Headers(headers);
    if (as) all.set("cookie", [all.get("cookie") ?? [], await cookie(as)].flat().join("; "));
    return Object.fromEntries(all);
  };
  const socket = async (identity: Identity = {}): Promise<TestSocket> =>
    TestSocket.open(known.url, await headersOf(identity));

  const transports = transportsOf(app, { ...known, jobRunner, headersOf, socket });

  const stop = (): Promise<void> => {
    stopping ??= app.stop().finally(dropDatabase);
    return stopping;
  };
  return {
    ...known,
    api,
    cookie,
    create: rowCreator(app),
    socket,
    stop,
    [Symbol.asyncDispose]: stop,
    async call(name: string, params: unknown = {}, options: CallOptions = {}) {
      const hasHeaders = Object.keys(options.headers ?? {}).length > 0;
      const { via = hasHeaders ? "http" : "local" } = options;
      if (stopping) throw new Error(`Cannot call "${name}": this test app has been stopped.`);
      if (!Object.hasOwn(transports, via)) {
        throw new Error(`There is no transport "${via}". Use one of: ${Object.keys(transports).join(", ")}.`);
      }
      if (hasHeaders && via !== "http" && via !== "websocket") {
        throw new Error(`A call via "${via}" has no headers. Use via: "http" or "websocket".`);
      }
      // The action's types or the test say what is expected, and the test's assertions check that.
      return (await transports[via](name, Object(params), options)) as never;
    },
    drainJobs: (options) => jobRunner.drain(options?.timeouts === true),
  };
}
