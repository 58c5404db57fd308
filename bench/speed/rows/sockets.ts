import { join } from "node:path";
import { LOAD_CORE } from "../pinned.ts";
import { startRedis } from "../redis.ts";
import type { Contender, Row } from "../row.ts";
import type { LoadReport } from "../sockets/load.ts";
import { BUN, type Server, type Stage } from "../stage.ts";

const FOLDER = join(import.meta.dirname, "../sockets");
const APP = join(FOLDER, "app");

const peer = (stage: Stage, file: string): Promise<Server> => stage.serve([BUN, join(FOLDER, file)]);

/** The load checks every frame that it gets, before the timing and during it. */
async function under(stage: Stage, name: string, server: Server, load: string[]): Promise<Contender> {
  const [file = "", ...args] = load;
  const { url } = await stage.serve([BUN, join(FOLDER, file), server.url, ...args], { core: LOAD_CORE });
  const sample: Contender["sample"] = async (seconds) => {
    const before = server.process.cpuMicros();
    const response = await fetch(url, { method: "POST", body: String(seconds) });
    const { count, ...figures } = (await response.json()) as LoadReport; // `serveLoad` wrote it.
    return { ...figures, cpuMicros: (server.process.cpuMicros() - before) / count };
  };
  return { name, sample, warmUp: sample };
}

function calls(id: string, work: string, sockets: number, inFlight: number): Row {
  const load = (dialect: string): string[] => ["call-load.ts", dialect, String(sockets), String(inFlight)];
  return {
    id,
    work,
    targets: [
      { against: ["oRPC"], atLeast: 2 },
      { against: ["bare Bun"], atLeast: 0.7 },
    ],
    prepare: async (stage) => [
      await under(stage, "Nuncio", await stage.nuncio(APP), load("nuncio")),
      await under(stage, "oRPC", await peer(stage, "orpc.ts"), load("orpc")),
      await under(stage, "bare Bun", await peer(stage, "bare.ts"), load("bare")),
    ],
  };
}

const broadcast: Row = {
  id: "broadcast",
  work: "broadcast to 1,000 sockets",
  targets: ["Postgres", "Redis"].map((backend) => ({
    work: `broadcast to 1,000 sockets, on ${backend}`,
    subject: `Nuncio on ${backend}`,
    against: ["Bun's publish"],
    atLeast: 0.8,
  })),
  async prepare(stage) {
    const load = ["broadcast-load.ts", "1000"];
    const env = { REDIS_URL: await startRedis(stage) };
    return [
      await under(stage, "Nuncio on Postgres", await stage.nuncio(APP), load),
      await under(stage, "Nuncio on Redis", await stage.nuncio(APP, { env }), load),
      await under(stage, "Bun's publish", await peer(stage, "bare.ts"), load),
    ];
  },
};

export const rows: Row[] = [
  calls("socket", "action calls over sockets", 64, 1),
  calls("socket-burst", "the same, 16 at once on each socket", 16, 16),
  broadcast,
];
