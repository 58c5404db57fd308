import { sql } from "drizzle-orm";
import { expect } from "vitest";
import type { Config } from "../app/index.ts";
import { db } from "../app/public.ts";
import type { Action } from "../core/index.ts";
import { appsOn, sqlOf } from "../transports/jobs/apps.fixture.ts";
import type { EnqueueOptions } from "../transports/jobs/index.ts";
import { signal } from "./index.ts";

export const insert = (name: string) =>
  db.execute(sql`insert into effects values (${name})`).then(() => name);
export const never = { timeout: "30d" };

interface Setup {
  fields?: Partial<Action>;
  others?: Action[];
  config?: Config;
  params?: object;
  options?: EnqueueOptions;
  workers?: boolean;
}

/** Gives a function that enqueues an action with its `run`, in an app that has the table `effects`. */
export function startOn(env: Record<string, string>) {
  return async (
    run: Action["run"],
    { fields, others = [], config, params, options, workers }: Setup = {},
  ) => {
    const actions: Action[] = [
      { name: "flow", task: { backoff: 1 }, run, ...fields },
      { name: "inside", run: () => inside() },
      ...others,
    ];
    const app = await appsOn(env)(actions, config, workers);
    const psql = sqlOf(app);
    await psql`create table effects (name text)`;
    const { id } = await app.api.actions.enqueue("flow", params, options);
    let inside = (): unknown => undefined;
    const inApp = (work: () => unknown) => {
      inside = work;
      return app.api.actions.call("inside");
    };
    const inspect = () => app.api.jobs.inspect(id);
    return {
      ...{ app, psql, id, inApp, inspect, actions },
      send: (name: string, value?: unknown) => inApp(() => signal(id, name, value)),
      ended: () => app.api.jobs.wait(id, { timeout: 15_000 }),
      effects: async () => (await psql`select name from effects order by 1`).map(({ name }) => name),
      steps: async () => (await inspect())?.steps?.map(({ name, state }) => `${name} ${state}`),
      suspended: () => expect.poll(async () => (await inspect())?.state, { timeout: 10_000 }).toBe("delayed"),
    };
  };
}
