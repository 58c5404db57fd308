import { checkMessage, POST_MESSAGE } from "../http/message.ts";
import { SERVERS, speedPath } from "../http/servers.ts";
import { loaded } from "../http/wrk.ts";
import type { Contender, Row } from "../row.ts";
import { BUN, type Server, type Stage } from "../stage.ts";
import { median } from "../statistics.ts";

const PEER = "Elysia with the same libraries";
const EARLY = "Nuncio at 100,000 calls";
const LATE = "Nuncio at 1,000,000 calls";

/** Gives a way to call the server on to a total, and then to read its memory while the load goes on. */
async function counted(stage: Stage, name: string, server: Server) {
  await checkMessage(name, server);
  const load = loaded(stage, name, server, { asks: [POST_MESSAGE] });
  let calls = 0;
  let perSecond = Number.POSITIVE_INFINITY;
  return (label: string, total: number): Contender => ({
    name: label,
    async sample(seconds) {
      while (calls < total) {
        const timed = await load.sample(Math.max(0.5, (total - calls) / perSecond / 2));
        calls += timed.requests;
        perSecond = timed.perSecond;
      }
      // Memory rises and falls between collections, so one reading would be luck.
      const readings: number[] = [];
      const timer = setInterval(() => readings.push(server.process.megabytes()), 20);
      calls += (await load.sample(seconds).finally(() => clearInterval(timer))).requests;
      return { megabytes: median(readings) };
    },
  });
}

export const rows: Row[] = [
  {
    id: "memory",
    work: "memory under load",
    maxRounds: 1,
    targets: [
      { subject: EARLY, against: [PEER], metric: "megabytes", withTimeout: 1.5 },
      {
        work: "memory at 1,000,000 calls",
        subject: LATE,
        against: [EARLY],
        metric: "megabytes",
        withTimeout: 1.1,
      },
    ],
    async prepare(stage) {
      const command = [BUN, "--preload", speedPath("peers/libraries.ts"), speedPath("peers/elysia.ts")];
      const elysia = await counted(stage, PEER, await stage.serve(command));
      const nuncio = await counted(stage, "Nuncio", await SERVERS.Nuncio(stage));
      return [elysia(PEER, 100_000), nuncio(EARLY, 100_000), nuncio(LATE, 1_000_000)];
    },
  },
];
