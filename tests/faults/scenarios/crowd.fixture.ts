import { once } from "node:events";
import { connect } from "node:net";
import type { Cluster, Report } from "../cluster.fixture.ts";
import type { Node } from "../node.fixture.ts";
import { times, until } from "../until.fixture.ts";

const SENDERS = 4;
const OPENED_AT_ONCE = 100;
/** Together more than the kernel's buffers and the app's `limits.sendBuffer` hold. */
const BULK = { count: 48, message: "x".repeat(256 * 1024) };
const TOO_SLOW = 1013;

const subscribe = (channel: string): string =>
  JSON.stringify({ messageType: "subscribe", messageId: channel, channel });

/** Sockets on two nodes hear several senders, while one more, which is also sent bulk, never reads. */
export async function crowd(
  cluster: Cluster,
  size: { sockets: number; broadcastsEach: number },
): Promise<Report> {
  const [first, second] = cluster.nodes;
  const tally = { delivered: 0, outOfTurn: 0, closed: 0 };
  const sockets: WebSocket[] = [];
  while (sockets.length < size.sockets) {
    const count = Math.min(OPENED_AT_ONCE, size.sockets - sockets.length);
    sockets.push(...(await times(count, (index) => listen(index % 2 ? first : second, tally))));
  }
  const readAtLast = await stall(first);

  const start = performance.now();
  const broadcasts = SENDERS * size.broadcastsEach;
  const send = async (node: Node, channel: string, count: number, message: (turn: number) => unknown) => {
    for (let turn = 0; turn < count; turn++) await node.call("say", { channel, message: message(turn) });
  };
  await Promise.all([
    send(second, "open:bulk", BULK.count, () => BULK.message),
    times(SENDERS, (sender) =>
      send(cluster.next(), "open:crowd", size.broadcastsEach, (turn) => [sender, turn]),
    ),
  ]);
  const expected = broadcasts * size.sockets;
  await until("every broadcast has arrived", () => tally.delivered >= expected).catch(() => {});
  const tookMs = Math.round(performance.now() - start);
  const closeCode = await readAtLast();

  const report = {
    figures: { sockets: size.sockets, broadcasts, delivered: tally.delivered, tookMs },
    faults: {
      "deliveries too many or too few": Math.abs(tally.delivered - expected),
      "deliveries repeated or out of order": tally.outOfTurn,
      "readers that were closed": tally.closed,
      "stalled clients not closed with 1013": Number(closeCode !== TOO_SLOW),
    },
  };
  for (const socket of sockets) socket.close();
  return report;
}

/** It keeps counts only, since a million frames would not fit in memory. */
function listen(
  node: Node,
  tally: { delivered: number; outOfTurn: number; closed: number },
): Promise<WebSocket> {
  const socket = new WebSocket(`${node.url.replace("http", "ws")}/ws`);
  const awaited: number[] = Array(SENDERS).fill(0);
  return new Promise((resolve, reject) => {
    socket.onopen = () => socket.send(subscribe("open:crowd"));
    socket.onerror = () => reject(new Error("A socket could not be opened. Is `ulimit -n` high enough?"));
    socket.onclose = () => tally.closed++;
    socket.onmessage = ({ data }) => {
      const frame = JSON.parse(data);
      if (frame.subscribed) return resolve(socket);
      const [sender, turn] = frame.message.message;
      tally.delivered++;
      if (turn !== awaited[sender]) tally.outOfTurn++;
      awaited[sender] = turn + 1;
    };
  });
}

/** Subscribes over plain TCP, since a WebSocket cannot stop reading. Gives a way to read on to the close code. */
async function stall(node: Node): Promise<() => Promise<number | undefined>> {
  const socket = connect(Number(new URL(node.url).port), "127.0.0.1");
  const chunks: Buffer[] = [];
  socket.on("data", (chunk: Buffer) => chunks.push(chunk)).on("error", () => {});
  const key = Buffer.alloc(16).toString("base64");
  const headers = [
    "Host: localhost",
    "Connection: Upgrade",
    "Upgrade: websocket",
    "Sec-WebSocket-Version: 13",
  ];
  socket.write(["GET /ws HTTP/1.1", ...headers, `Sec-WebSocket-Key: ${key}`, "", ""].join("\r\n"));
  await once(socket, "data");
  for (const channel of ["open:crowd", "open:bulk"]) {
    const text = Buffer.from(subscribe(channel));
    // A short text frame, masked with zeros.
    socket.write(Buffer.concat([Buffer.from([0x81, 0x80 | text.length, 0, 0, 0, 0]), text]));
    await until("it has subscribed", () => Buffer.concat(chunks).includes(`"${channel}"`));
  }
  socket.pause();
  return async () => {
    socket.resume();
    const closeCode = (): number | undefined => {
      const tail = Buffer.concat(chunks.slice(-2)).subarray(-127);
      const start = tail.findLastIndex((byte, at) => byte === 0x88 && tail[at + 1] === tail.length - at - 2);
      return start === -1 ? undefined : tail.readUInt16BE(start + 2);
    };
    await until("it is closed", () => closeCode() ?? socket.destroyed).catch(() => {});
    socket.destroy();
    return closeCode();
  };
}
