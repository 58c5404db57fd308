import type { Sql } from "postgres";
import { MIN_INTERVAL_MS } from "../../packages/core/live/context.ts";
import { median } from "../speed/statistics.ts";
import { Client, inBatches, signedInClients } from "./client.ts";
import { inTurns, type Row, rounded } from "./row.ts";

const SUBSCRIBERS = 5000;

/** Times one change after another, each until every subscriber has it. */
class Changes {
  count = 0;
  readonly #subscribers: number;
  #missing = 0;
  #allHeard = Promise.withResolvers<void>();
  #notBefore = 0;

  constructor(subscribers: number) {
    this.#subscribers = subscribers;
  }

  readonly heard = (n: number): void => {
    if (n !== this.count) throw new Error(`Expected change ${this.count}, but got ${n}.`);
    if (--this.#missing === 0) this.#allHeard.resolve();
  };

  async commit(sql: Sql, table: string): Promise<number> {
    await sql.unsafe(`begin; update ${table} set n = n + 1`);
    return this.#time(() => sql.unsafe("commit"));
  }

  broadcast(speaker: Client): Promise<number> {
    return this.#time(() => speaker.call("say", { n: this.count }));
  }

  async #time(change: () => Promise<unknown>): Promise<number> {
    // The least interval between re-runs is a rate limit, and is not what is measured. Every contender rests alike.
    await Bun.sleep(Math.max(MIN_INTERVAL_MS / 2, this.#notBefore - performance.now()));
    this.count++;
    this.#missing = this.#subscribers;
    this.#allHeard = Promise.withResolvers();
    const began = performance.now();
    const changing = Promise.resolve(change());
    await this.#allHeard.promise;
    const ended = performance.now();
    this.#notBefore = ended + MIN_INTERVAL_MS;
    await changing;
    return ended - began;
  }
}

export const latency: Row = async ({ url, connect }) => {
  const [sql, client, speaker] = [connect(), await Client.open(url), await Client.open(url)];
  const [commits, broadcasts] = [new Changes(1), new Changes(1)];
  // So that the server's code is compiled, as it is on a node that has been up for a while.
  for (let turn = 0; turn < 2000; turn++) {
    await (await client.follow("counter"))();
    await Promise.all([client.call("counter"), speaker.call("say", { n: 0 })]);
  }
  await Bun.sleep(200);
  await client.follow("counter", commits.heard);
  await client.subscribe((n) => client.call("counter").then(() => broadcasts.heard(n)));
  const times = await inTurns(150, {
    live: () => commits.commit(sql, "counters"),
    baseline: () => broadcasts.broadcast(speaker),
  });
  const [live, baseline] = [median(times.live), median(times.baseline)];
  return [
    {
      what: "commit to delivery, one subscriber",
      measured: `${rounded(live)} ms`,
      baseline: `${rounded(baseline)} ms for a broadcast, then a call`,
      ...{ ratio: live / baseline, atMost: 2 },
    },
  ];
};

export const shared: Row = async ({ url, connect }) => {
  const [sql, speaker] = [connect(), await Client.open(url)];
  const [open, guarded] = [new Changes(SUBSCRIBERS), new Changes(SUBSCRIBERS)];
  const [checked, broadcasts] = [new Changes(SUBSCRIBERS), new Changes(SUBSCRIBERS)];
  await inBatches(await signedInClients(url, SUBSCRIBERS), (client) =>
    Promise.all([
      client.follow("shared", open.heard),
      client.follow("guarded", guarded.heard),
      client.follow("checked", checked.heard),
      client.subscribe(broadcasts.heard),
    ]),
  );
  const runsBefore = await speaker.call("runs");
  const times = await inTurns(30, {
    open: () => open.commit(sql, "counters"),
    guarded: () => guarded.commit(sql, "guarded_counters"),
    checked: () => checked.commit(sql, "checked_counters"),
    broadcast: () => broadcasts.broadcast(speaker),
  });
  const [runs, changes] = [
    (await speaker.call("runs")) - runsBefore,
    open.count + guarded.count + checked.count,
  ];
  const rate = (samples: number[]): number => (SUBSCRIBERS * 1000) / median(samples);
  const figure = (what: string, samples: number[]) => ({
    what,
    measured: `${rounded(rate(samples))} deliveries/s`,
    baseline: `${rounded(rate(times.broadcast))} for a broadcast`,
    ...{ ratio: rate(samples) / rate(times.broadcast), atLeast: 0.7 },
  });
  return [
    figure("5,000 subscribers of a shared action", times.open),
    figure("the same, with `signedIn`", times.guarded),
    figure("the same, with a guard of the app's own", times.checked),
    {
      what: "their runs",
      measured: `${runs}`,
      baseline: `${changes} changes`,
      ratio: runs / changes,
      atMost: 1,
    },
  ];
};
