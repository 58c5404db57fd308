import { integer, pgTable } from "drizzle-orm/pg-core";
import { type Action, type ActionParams, api, type Connection, db } from "nuncio";
import { sleep, step } from "nuncio/workflow";
import { z } from "zod";

const items = pgTable("items", { n: integer().notNull() });
const insert = async (n: number): Promise<void> => void (await db.insert(items).values({ n }));
const post = (name: string) => ({ route: `/${name}`, method: "POST" });
const counted = z.object({ count: z.int() });

/** The jobs that the one caller waits for. It is told in this process, so that no polling is timed. */
let awaited = { left: 0, ...Promise.withResolvers<void>() };
/** The runs of sleeping jobs that have not been garbage-collected. */
let uncollected = 0;
const runs = new FinalizationRegistry(() => uncollected--);

function done(): void {
  if (--awaited.left === 0) awaited.resolve();
}

export class Transactions implements Action {
  name = "transactions";
  inputs = counted;

  async run({ count }: ActionParams<Transactions>) {
    for (let n = 0; n < count; n++) await api.db.transaction(() => insert(n));
    done();
  }
}

export class Steps implements Action {
  name = "steps";
  inputs = counted;

  async run({ count }: ActionParams<Steps>) {
    for (let n = 0; n < count; n++) await step(`insert ${n}`, () => insert(n), { transaction: true });
    done();
  }
}

export class Sleeper implements Action {
  name = "sleeper";

  async run(_params: unknown, connection: Connection) {
    uncollected++;
    runs.register(connection, undefined);
    done();
    await sleep("nap", "30d");
    connection.log.info("The run is kept for this line, if anything keeps it");
  }
}

export class Empty implements Action {
  name = "empty";
  run = done;
}

/** Gives the milliseconds from the enqueue until the last job has done its work. */
export class Time implements Action {
  name = "time";
  web = post("time");
  inputs = z.object({ action: z.string(), jobs: z.int().default(1), count: z.int().optional() });
  timeout = 120_000;

  async run({ action, jobs, count }: ActionParams<Time>) {
    awaited = { left: jobs, ...Promise.withResolvers<void>() };
    const startedAt = performance.now();
    await Promise.all(
      Array.from({ length: jobs }, () => api.actions.enqueue(action, count ? { count } : {})),
    );
    await awaited.promise;
    return performance.now() - startedAt;
  }
}

export class Memory implements Action {
  name = "memory";
  web = post("memory");

  async run() {
    // The registry is told in a later turn.
    for (let round = 0; round < 3; round++) await Bun.sleep(200).then(() => Bun.gc(true));
    return { heap: process.memoryUsage().heapUsed / 2 ** 20, uncollected };
  }
}

export class Delayed implements Action {
  name = "delayed";
  web = post("delayed");
  run = async () => (await api.jobs.queues())[0]?.delayed;
}
