import type { Sql } from "postgres";
import { median } from "../speed/statistics.ts";
import { Client, inBatches, signedInClients } from "./client.ts";
import { type Figure, inTurns, p99, type Row, rounded } from "./row.ts";

const SUBSCRIBERS = 1000;
const WRITES_PER_SECOND = 100;
const CALLS_PER_SECOND = 200;
const SECONDS = 3;
const CATCH_UP_MS = 30_000;

/** Keeps to its pace however long `work` takes, so that a stall counts against every call that it delays. */
async function paced<Result>(perSecond: number, work: () => Promise<Result>): Promise<Result[]> {
  const began = performance.now();
  const started: Promise<Result>[] = [];
  while (started.length < perSecond * SECONDS) {
    await Bun.sleep(Math.max(0, began + (started.length * 1000) / perSecond - performance.now()));
    started.push(work());
  }
  return Promise.all(started);
}

/** Writes to one user's inbox after another. Each inbox holds the number of its last write. */
class Inboxes {
  readonly #sql: Sql;
  #lastWrite = 0;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  /** Makes the writes while `clients` follow their inboxes. Returns how long each took to reach its user. */
  async write<Result>(clients: Client[], meanwhile: () => Promise<Result>) {
    const unheard = clients.map((): { n: number; at: number }[] => []);
    const delays: number[] = [];
    const cancels = await inBatches(clients, (client, index) =>
      client.follow("inbox", (n) => {
        const writes = unheard[index] ?? [];
        for (const { at } of writes.splice(0, writes.findIndex((write) => write.n === n) + 1))
          delays.push(performance.now() - at);
      }),
    );
    const writing = paced(WRITES_PER_SECOND, async () => {
      const n = ++this.#lastWrite;
      // A prime stride, so that the writes do not follow the order of the re-runs.
      const index = (n * 7919) % (clients.length || SUBSCRIBERS);
      unheard[index]?.push({ n, at: performance.now() });
      await this.#sql`update inboxes set n = ${n} where id = ${index + 1}`;
    });
    const [result] = await Promise.all([meanwhile(), writing]);
    for (const deadline = performance.now() + CATCH_UP_MS; unheard.some((writes) => writes.length > 0); ) {
      if (performance.now() > deadline) throw new Error("A write never reached its subscriber.");
      await Bun.sleep(10);
    }
    await inBatches(cancels, (cancel) => cancel());
    return { result, delays };
  }
}

export const personal: Row = async ({ url, connect }) => {
  const [inboxes, caller] = [new Inboxes(connect()), await Client.open(url)];
  const clients = await signedInClients(url, SUBSCRIBERS);
  const calls = (): Promise<number[]> =>
    paced(CALLS_PER_SECOND, async () => {
      const began = performance.now();
      await caller.call("counter");
      return performance.now() - began;
    });
  const { live, baseline } = await inTurns(4, {
    live: () => inboxes.write(clients, calls),
    baseline: () => inboxes.write([], calls),
  });
  const slowest = (samples: typeof live): number => p99(samples.flatMap(({ result }) => result));
  return [
    {
      what: "p99 of ordinary calls, beside 1,000 personal subscribers and 100 writes/s",
      measured: `${rounded(slowest(live))} ms`,
      baseline: `${rounded(slowest(baseline))} ms with no subscriber`,
      ...{ ratio: slowest(live) / slowest(baseline), atMost: 3 },
    },
    delayFigure(
      "their write to delivery",
      live.flatMap(({ delays }) => delays),
    ),
  ];
};

/** How late results are as the number of personal subscribers grows, on a node with no other work. */
export const scaling: Row = async ({ url, connect }) => {
  const inboxes = new Inboxes(connect());
  const clients = await signedInClients(url, 3000);
  const figures: Figure[] = [];
  await inboxes.write(clients.slice(0, 100), async () => {});
  for (const count of [30, 100, 300, 1000, 3000]) {
    const { delays } = await inboxes.write(clients.slice(0, count), async () => {});
    figures.push(delayFigure(`write to delivery, ${rounded(count)} personal subscribers`, delays));
  }
  return figures;
};

function delayFigure(what: string, delays: number[]): Figure {
  return { what, measured: `${rounded(median(delays))} ms, p99 ${rounded(p99(delays))}` };
}
