import { checkAnswer, checkRefusals, INVALID } from "../http/check.ts";
import { nuncio, postJson } from "../http/message.ts";
import { loaded } from "../http/wrk.ts";
import type { Contender, Row } from "../row.ts";
import type { Stage } from "../stage.ts";

const [SMALL, LARGE] = ["100 kB body", "1 MB body"];
const PATH = "/api/items/count";

/** As JSON with its comma, each item is 100 bytes. */
const item = (at: number) => ({ id: 10_000 + at, name: `Item ${at}`.padEnd(77, ".") });

async function withItems(stage: Stage, name: string, count: number): Promise<Contender> {
  const server = await nuncio(stage);
  const atRest = server.process.megabytes();
  const items = Array.from({ length: count }, (_, at) => item(at));
  const ask = postJson(PATH, { items });
  await checkAnswer(name, server, ask, { count });
  await checkRefusals(name, server, [postJson(PATH, { items: [...items, { id: 0 }] })], INVALID);
  const load = loaded(stage, name, server, { asks: [ask], connections: 4 });
  return async (seconds) => {
    server.process.resetPeak();
    return { ...(await load(seconds)), megabytes: server.process.peakMegabytes() - atRest };
  };
}

export const rows: Row[] = [
  {
    id: "body",
    work: LARGE,
    targets: [
      { subject: LARGE, against: SMALL, metric: "cpuMicros", atMost: 10 },
      { subject: LARGE, against: SMALL, metric: "megabytes", atMost: 10 },
    ],
    contenders: {
      [SMALL]: (stage, name) => withItems(stage, name, 1000),
      [LARGE]: (stage, name) => withItems(stage, name, 10_000),
    },
    // Each call goes through the item's schema a thousand times or more.
    warmUpCount: 200,
  },
];
