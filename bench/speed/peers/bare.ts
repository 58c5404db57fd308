// The ceiling: Bun's own routes and one prebuilt Headers. It validates nothing.
import { JSON_RESPONSE } from "./headers.ts";

const server = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  routes: {
    "/api/status": { GET: () => Response.json({ status: "ok" }, JSON_RESPONSE) },
    "/api/rooms/:room/messages": {
      async POST(request) {
        // Unchecked on purpose.
        const { author, text, tags, urgent } = (await request.json()) as Record<string, unknown>;
        const { room } = request.params;
        return Response.json({ message: { room, author, text, tags, urgent } }, JSON_RESPONSE);
      },
    },
  },
});
console.error(`listening on ${server.url}`);
