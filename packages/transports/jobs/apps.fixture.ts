import postgres, { type Sql } from "postgres";
import { onTestFinished } from "vitest";
import { type App, type Config, loadApp } from "../../app/index.ts";
import type { Action, Connection } from "../../core/index.ts";
import { type TestApp, testApp } from "../../testing/index.ts";

/** This folder has no `actions/`, so an app here has only what a test gives it. */
const root = `${import.meta.dirname}/../../..`;

function withActions(actions: Action[], config: Config): Config {
  return { ...config, plugins: [{ name: "t", actions }, ...(config.plugins ?? [])] };
}

type AppWith = (actions: Action[], config?: Config, workers?: boolean) => Promise<TestApp>;

/** Makes apps on this backend, each with a database of its own, for the current test. */
export function appsOn(env: Record<string, string>): AppWith {
  return async (actions, config = {}, workers = true) => {
    const app = await testApp({ root, env, config: withActions(actions, config), workers });
    onTestFinished(() => app.stop());
    return app;
  };
}

export const appWith: AppWith = appsOn({});

/** Undefined for an app on Postgres. */
export function redisOf({ env }: TestApp): Bun.RedisClient | undefined {
  if (env["REDIS_URL"] === "none") return undefined;
  const redis = new Bun.RedisClient(env["REDIS_URL"]);
  onTestFinished(() => redis.close());
  return redis;
}

/** Another node with these variables. It has not been started. */
export async function nodeWith(
  env: Record<string, string>,
  actions: Action[],
  config: Config = {},
  logs: string[] = [],
): Promise<App> {
  const node = await loadApp({
    root,
    env,
    config: withActions(actions, config),
    logTo: (line) => logs.push(line),
  });
  onTestFinished(() => node.stop());
  return node;
}

export async function workerWith(...parts: Parameters<typeof nodeWith>): Promise<App> {
  const node = await nodeWith(...parts);
  await node.start({ web: false, workers: true });
  return node;
}

export function sqlOf(app: TestApp): Sql {
  const sql = postgres(String(app.env["DATABASE_URL"]), { max: 1, onnotice() {} });
  onTestFinished(() => sql.end());
  return sql;
}

/** All that is stored about jobs, as one text. */
export async function storedText(app: TestApp): Promise<string> {
  const redis = redisOf(app);
  if (redis) {
    const dump = `local all = {}
      for _, key in ipairs(redis.call("KEYS", ARGV[1] .. ":jobs:*")) do
        local kind = redis.call("TYPE", key).ok
        if kind == "hash" then table.insert(all, redis.call("HGETALL", key)) end
        if kind == "stream" then table.insert(all, redis.call("XRANGE", key, "-", "+")) end
      end
      return all`;
    return JSON.stringify(await redis.send("EVAL", [dump, "0", String(app.env["REDIS_PREFIX"])]));
  }
  const rows = await sqlOf(app)`
    select t::text from nuncio.job t union all select t::text from nuncio.event t
    union all select t::text from nuncio.scheduler t union all select t::text from nuncio.outbox t`;
  return JSON.stringify(rows);
}

/** An action whose runs go on, whatever their signal says, until `finish` is called. */
export function heldAction(fields: Partial<Action> = {}): {
  action: Action;
  runs: Connection[];
  finish(): void;
} {
  const runs: Connection[] = [];
  const { promise, resolve } = Promise.withResolvers<void>();
  const run = async (_: never, connection: Connection): Promise<string> => {
    runs.push(connection);
    await promise;
    return "done";
  };
  return { action: { name: "held", ...fields, run }, runs, finish: resolve };
}
