import type { Sample } from "../row.ts";

/** What a load did in one run. */
export interface Tally {
  count: number;
  latenciesMs: number[];
}

export type LoadReport = Required<Pick<Sample, "perSecond" | "p99Ms">> & { count: number };

export function connect(origin: string): Promise<WebSocket> {
  const socket = new WebSocket(`${origin.replace("http", "ws")}/ws`);
  return new Promise((resolve, reject) => {
    socket.onopen = () => resolve(socket);
    socket.onclose = ({ code, reason }) => {
      reject(new Error(`Could not connect to ${origin}`));
      throw new Error(`A socket was closed: ${code} ${reason}`);
    };
  });
}

/** Sends a frame, and gives the next that comes. */
export function ask(socket: WebSocket, frame: string): Promise<string> {
  return new Promise((resolve) => {
    socket.onmessage = ({ data }) => resolve(data);
    socket.send(frame);
  });
}

/** A wrong frame ends the load's process, and with it the benchmark. */
export function expectFrame(got: string, wanted: string): void {
  if (got !== wanted) throw new Error(`Expected ${wanted}, but got ${got}`);
}

/** Runs the load whenever it is asked to. Its sockets stay open in between, so connecting is not timed. */
export function serveLoad(run: (until: number) => Promise<Tally>): void {
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    idleTimeout: 0,
    async fetch(request) {
      const began = performance.now();
      const { count, latenciesMs } = await run(began + Number(await request.text()) * 1000);
      const perSecond = (count * 1000) / (performance.now() - began);
      const p99Ms =
        Float64Array.from(latenciesMs).sort()[Math.floor(latenciesMs.length * 0.99)] ?? Number.NaN;
      return Response.json({ count, perSecond, p99Ms } satisfies LoadReport);
    },
  });
  process.stderr.write(`listening on ${server.url}\n`);
}
