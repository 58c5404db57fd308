import { os } from "@orpc/server";
import { RPCHandler } from "@orpc/server/bun-ws";
import { greet, person } from "./greeting.ts";

const handler = new RPCHandler({ greet: os.input(person).handler(({ input }) => greet(input)) });

const server = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  fetch: (request, server) => (server.upgrade(request) ? undefined : new Response(null, { status: 400 })),
  websocket: {
    message: (ws, message) => handler.message(ws, message, { context: {} }),
    close: (ws) => handler.close(ws),
  },
});
process.stderr.write(`listening on ${server.url}\n`);
