import { checkMessage, nuncio, POST_MESSAGE, type Serve } from "../http/message.ts";
import { loaded } from "../http/wrk.ts";
import type { Row, Start } from "../row.ts";
import { BUN, speedPath } from "../stage.ts";
import { median } from "../statistics.ts";

const PEER = "Elysia, same libraries";
const EARLY = "100,000 calls";
const LATE = "1,000,000 calls";

const elysia: Serve = (stage) =>
  stage.serve([BUN, "--preload", speedPath("peers/libraries.ts"), speedPath("peers/elysia.ts")]);

/** Calls the server that many times, and then reads its memory while the load goes on. */
function after(total: number, serve: Serve): Start {
  return async (stage, name) => {
    const server = await serve(stage);
    await checkMessage(name, server);
    const load = loaded(stage, name, server, { asks: [POST_MESSAGE] });
    return async (seconds) => {
      for (let calls = 0; calls < total; ) calls += (await load(1)).count;
      // Memory rises and falls between collections, so one reading would be luck.
      const readings: number[] = [];
      const timer = setInterval(() => readings.push(server.process.megabytes()), 20);
      await load(seconds).finally(() => clearInterval(timer));
      return { megabytes: median(readings) };
    };
  };
}

export const rows: Row[] = [
  {
    id: "memory",
    work: "memory under load",
    targets: [
      { subject: EARLY, against: PEER, metric: "megabytes", atMost: 1.5 },
      { work: `memory at ${LATE}`, subject: LATE, against: EARLY, metric: "megabytes", atMost: 1.1 },
    ],
    contenders: {
      [PEER]: after(100_000, elysia),
      [EARLY]: after(100_000, nuncio),
      [LATE]: after(1_000_000, nuncio),
    },
    warmUpCount: 0,
    inTurn: true,
    maxRounds: 1,
  },
];
