// Usage: broadcast-load.ts URL SOCKETS. Each broadcast is asked for once every socket has the one before.
import { ask, connect, expectFrame, serveLoad } from "./load.ts";

const [origin = "", size] = process.argv.slice(2);
const count = Number(size);
const TEXT = "The quick brown fox jumps over the lazy dog.";

let turn = 0;
let expected = "";
let missing = 0;
let allHeard = (): void => {};

const speaker = await connect(origin);
for (let joined = 0; joined < count; joined++) {
  const socket = await connect(origin);
  const answer = await ask(socket, '{"messageType":"subscribe","messageId":0,"channel":"room"}');
  expectFrame(answer, '{"messageId":0,"subscribed":{"channel":"room"}}');
  socket.onmessage = ({ data }) => {
    expectFrame(data, expected);
    if (--missing === 0) allHeard();
  };
}

async function broadcast(): Promise<void> {
  const params = { turn: ++turn, text: TEXT };
  expected = JSON.stringify({ message: { channel: "room", message: params } });
  missing = count;
  const heard = new Promise<void>((resolve) => (allHeard = resolve));
  const frame = JSON.stringify({ messageType: "action", messageId: turn, action: "say", params });
  expectFrame(await ask(speaker, frame), `{"messageId":${turn},"response":null}`);
  await heard;
}

serveLoad(async (until) => {
  const latenciesMs: number[] = [];
  for (let began = performance.now(); began < until; began = performance.now()) {
    await broadcast();
    latenciesMs.push(performance.now() - began);
  }
  return { count: latenciesMs.length * count, latenciesMs };
});
