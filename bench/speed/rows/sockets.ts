import { LOAD_CORE } from "../pinned.ts";
import { startRedis } from "../redis.ts";
import type { Row, Start } from "../row.ts";
import type { LoadReport } from "../sockets/load.ts";
import { BUN, type Server, type Stage, speedPath } from "../stage.ts";

type Serve = (stage: Stage) => Promise<Server>;

const nuncio = (stage: Stage, env = {}): Promise<Server> => stage.nuncio(stage.app("sockets/app"), { env });
const bare: Serve = (stage) => stage.peer("sockets/bare.ts");

/** The load checks every frame that it gets, before the timing and during it. */
function under(serve: Serve, file: string, ...args: (string | number)[]): Start {
  return async (stage) => {
    const server = await serve(stage);
    const command = [BUN, speedPath(`sockets/${file}`), server.url, ...args.map(String)];
    const { url } = await stage.serve(command, { core: LOAD_CORE });
    return async (seconds) => {
      const before = server.process.cpuMicros();
      const response = await fetch(url, { method: "POST", body: String(seconds) });
      const report = (await response.json()) as LoadReport; // `serveLoad` wrote it.
      return { ...report, cpuMicros: (server.process.cpuMicros() - before) / report.count };
    };
  };
}

function calls(sockets: number, inFlight: number): Pick<Row, "contenders" | "warmUpCount"> {
  const calling = (serve: Serve, dialect: string): Start =>
    under(serve, "call-load.ts", dialect, sockets, inFlight);
  return {
    contenders: {
      Nuncio: calling(nuncio, "nuncio"),
      oRPC: calling((stage) => stage.peer("sockets/orpc.ts"), "orpc"),
      "bare Bun": calling(bare, "bare"),
    },
    warmUpCount: 40_000,
  };
}

const broadcasting = (serve: Serve): Start => under(serve, "broadcast-load.ts", 1000);

export const rows: Row[] = [
  {
    id: "socket",
    work: "socket calls",
    targets: [
      { against: "oRPC", atLeast: 2.7, headline: true },
      { against: "bare Bun", atLeast: 0.7 },
    ],
    ...calls(64, 1),
  },
  {
    id: "socket-burst",
    work: "socket calls, pipelined",
    targets: [
      { against: "oRPC", atLeast: 2 },
      { against: "bare Bun", atLeast: 0.7 },
    ],
    ...calls(16, 16),
  },
  {
    id: "broadcast",
    work: "broadcast",
    targets: ["Postgres", "Redis"].map((backend) => ({
      work: `broadcast on ${backend}`,
      subject: `Nuncio on ${backend}`,
      against: "Bun's publish",
      atLeast: 0.8,
    })),
    contenders: {
      "Nuncio on Postgres": broadcasting(nuncio),
      "Nuncio on Redis": broadcasting(async (stage) => nuncio(stage, { REDIS_URL: await startRedis(stage) })),
      "Bun's publish": broadcasting(bare),
    },
    warmUpCount: 300_000,
  },
];
