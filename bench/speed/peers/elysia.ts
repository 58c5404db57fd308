import { Elysia, t } from "elysia";
import { isLogging, logCall } from "./call-log.ts";
import { HEADERS } from "./headers.ts";

const app = new Elysia().headers(HEADERS);

if (isLogging) {
  app
    .derive(() => ({ startedAt: performance.now() }))
    .onAfterHandle(({ startedAt, server, request, params, body }) => {
      const ip = server?.requestIP(request)?.address;
      logCall(200, performance.now() - startedAt, ip, Object.assign({}, params, body));
    });
}

app
  .get("/api/status", () => ({ status: "ok" }))
  .post(
    "/api/rooms/:room/messages",
    ({ params: { room }, body: { author, text, tags, urgent } }) => ({
      message: { room, author, text, tags, urgent },
    }),
    {
      params: t.Object({ room: t.String({ minLength: 3, maxLength: 32 }) }),
      body: t.Object({
        author: t.String({ minLength: 1, maxLength: 64 }),
        text: t.String({ minLength: 1, maxLength: 1000 }),
        tags: t.Array(t.String({ maxLength: 32 }), { maxItems: 10 }),
        urgent: t.Boolean(),
      }),
    },
  )
  .listen({ hostname: "127.0.0.1", port: 0 }, ({ url }) => console.error(`listening on ${url}`));
