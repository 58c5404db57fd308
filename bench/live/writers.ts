import { median } from "../speed/statistics.ts";
import { Client } from "./client.ts";
import { type Figure, inTurns, type Row, rounded } from "./row.ts";

const CONNECTIONS = 16;
const SAMPLE_MS = 400;

export const writers: Row = async ({ url, connect }) => {
  const connections = Array.from({ length: CONNECTIONS }, () => connect(true));
  const [settings] = await connect()`show fsync`;
  if (settings?.["fsync"] !== "on") throw new Error("This row needs a Postgres with fsync on.");
  // With a subscriber, the node listens, relays and re-runs, and that work counts against the watched table.
  await (await Client.open(url)).follow("newest");

  /** Inserts a second into `table`. With `neighbour`, half of the connections write to that instead. */
  const rateOf = (table: string, neighbour = table) => {
    return async (): Promise<number> => {
      const began = performance.now();
      let count = 0;
      const writing = connections.map(async (sql, index) => {
        const own = index % 2 ? table : neighbour;
        while (performance.now() - began < SAMPLE_MS) {
          await sql`insert into ${sql(own)} (body) values (${"A short message."})`;
          if (own === table) count++;
        }
      });
      await Promise.all(writing);
      return (count * 1000) / (performance.now() - began);
    };
  };
  const rates = await inTurns(12, {
    unwatched: rateOf("unwatched"),
    watched: rateOf("watched"),
    notifying: rateOf("notifying"),
    besideUnwatched: rateOf("other", "unwatched"),
    besideWatched: rateOf("other", "watched"),
  });
  const figure = (what: string, own: number[], against: string, baseline: number[]): Figure => ({
    what,
    measured: `${rounded(median(own))} inserts/s`,
    baseline: `${rounded(median(baseline))} ${against}`,
    ratio: median(own) / median(baseline),
  });
  return [
    { ...figure("16 writers of a watched table", rates.watched, "unwatched", rates.unwatched), atLeast: 0.8 },
    figure("the same, with a plain `NOTIFY` trigger", rates.notifying, "unwatched", rates.unwatched),
    figure(
      "8 writers of another table, beside 8 of a watched one",
      rates.besideWatched,
      "beside an unwatched one",
      rates.besideUnwatched,
    ),
  ];
};
