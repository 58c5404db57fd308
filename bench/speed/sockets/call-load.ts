// Usage: call-load.ts URL DIALECT SOCKETS IN_FLIGHT. It writes frames itself, so no client library is timed.
import { ask, connect, expectFrame, serveLoad, type Tally } from "./load.ts";

const ADA = '{"name":"Ada","age":36}';
const GREETING = '{"greeting":"Hello, Ada","age":36}';

const nuncio = {
  call: (id: number, params: string) =>
    `{"messageType":"action","messageId":${id},"action":"greet","params":${params}}`,
  answer: (id: number) => `{"messageId":${id},"response":${GREETING}}`,
  refusal: '"type":"VALIDATION"',
};
const DIALECTS: Record<string, typeof nuncio> = {
  nuncio,
  // It validates nothing, so it answers an empty name too.
  bare: { ...nuncio, refusal: '"greeting":"Hello, "' },
  orpc: {
    call: (id, params) => `{"i":"${id}","p":{"u":"/greet","b":{"json":${params}}}}`,
    answer: (id) => `{"i":"${id}","p":{"b":{"json":${GREETING}}}}`,
    refusal: "Input validation failed",
  },
};

const [origin = "", name = "", count, inFlight] = process.argv.slice(2);
const dialect = DIALECTS[name];
if (!dialect) throw new Error(`There is no dialect "${name}".`);
const { call, answer, refusal } = dialect;

const sockets = await Promise.all(Array.from({ length: Number(count) }, () => connect(origin)));
for (const socket of sockets) {
  expectFrame(await ask(socket, call(0, ADA)), answer(0));
  const refused = await ask(socket, call(0, '{"name":"","age":36}'));
  if (!refused.includes(refusal)) throw new Error(`An empty name was answered with ${refused}`);
}

/** The action never waits, so every server answers in the order that it was asked. */
function keepBusy(socket: WebSocket, until: number, tally: Tally): Promise<void> {
  const sentAt: number[] = [];
  let answered = 0;
  const send = (now: number): void => socket.send(call(sentAt.push(now), ADA));
  return new Promise((resolve) => {
    socket.onmessage = ({ data }) => {
      const now = performance.now();
      tally.latenciesMs.push(now - (sentAt[answered++] ?? Number.NaN));
      tally.count++;
      expectFrame(data, answer(answered));
      if (now < until) send(now);
      else if (answered === sentAt.length) resolve();
    };
    while (sentAt.length < Number(inFlight)) send(performance.now());
  });
}

serveLoad(async (until) => {
  const tally: Tally = { count: 0, latenciesMs: [] };
  await Promise.all(sockets.map((socket) => keepBusy(socket, until, tally)));
  return tally;
});
