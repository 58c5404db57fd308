// Bun alone, with Nuncio's frames: no validation, and a broadcast reaches only this process's sockets.
import { greet } from "./greeting.ts";

const server = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  fetch: (request, server) => (server.upgrade(request) ? undefined : new Response(null, { status: 400 })),
  websocket: {
    message(ws, text) {
      const { messageId, action, params, channel } = JSON.parse(String(text));
      if (action === "greet") {
        ws.send(JSON.stringify({ messageId, response: greet(params) }));
      } else if (action === "say") {
        server.publish("room", JSON.stringify({ message: { channel: "room", message: params } }));
        ws.send(JSON.stringify({ messageId, response: null }));
      } else {
        ws.subscribe(channel);
        ws.send(JSON.stringify({ messageId, subscribed: { channel } }));
      }
    },
  },
});
process.stderr.write(`listening on ${server.url}\n`);
