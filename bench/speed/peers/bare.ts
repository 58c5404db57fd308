// The ceiling: Bun's own routes and one prebuilt Headers. It validates nothing.
import { HEADERS } from "./headers.ts";

const init = { headers: new Headers({ ...HEADERS, "content-type": "application/json; charset=utf-8" }) };

const server = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  routes: {
    "/api/status": { GET: () => Response.json({ status: "ok" }, init) },
    "/api/rooms/:room/messages": {
      async POST(request) {
        // Unchecked on purpose.
        const { author, text, tags, urgent } = (await request.json()) as Record<string, unknown>;
        const { room } = request.params;
        return Response.json({ message: { room, author, text, tags, urgent } }, init);
      },
    },
  },
});
console.error(`listening on ${server.url}`);
