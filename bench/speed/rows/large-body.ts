import { checkAnswer, checkRefusals, INVALID } from "../http/check.ts";
import { postJson } from "../http/message.ts";
import { SERVERS } from "../http/servers.ts";
import { loaded } from "../http/wrk.ts";
import type { Contender, Row } from "../row.ts";
import type { Stage } from "../stage.ts";

const [SMALL, LARGE] = ["100 kB body", "1 MB body"];
const PATH = "/api/items/count";

/** As JSON with its comma, each item is 100 bytes. */
const item = (at: number) => ({ id: 10_000 + at, name: `Item ${at}`.padEnd(77, ".") });

async function withItems(stage: Stage, name: string, count: number): Promise<Contender> {
  const server = await SERVERS.Nuncio(stage);
  const atRest = server.process.megabytes();
  const items = Array.from({ length: count }, (_, at) => item(at));
  const ask = postJson(PATH, { items });
  await checkAnswer(name, server, ask, { count });
  await checkRefusals(name, server, [postJson(PATH, { items: [...items, { id: 0 }] })], INVALID);
  const load = loaded(stage, name, server, { asks: [ask], connections: 4 });
  return {
    name,
    warmUp: load.sample,
    async sample(seconds) {
      server.process.resetPeak();
      return { ...(await load.sample(seconds)), megabytes: server.process.peakMegabytes() - atRest };
    },
  };
}

export const rows: Row[] = [
  {
    id: "body",
    work: "a 1 MB body",
    targets: [
      { subject: LARGE, against: [SMALL], metric: "cpuMicros", withTimeout: 10 },
      { subject: LARGE, against: [SMALL], metric: "megabytes", withTimeout: 10 },
    ],
    prepare: async (stage) => [await withItems(stage, SMALL, 1000), await withItems(stage, LARGE, 10_000)],
  },
];
