// The floor for the validated POST: one function that makes the checks that Nuncio makes of such a request.
import { AsyncLocalStorage } from "node:async_hooks";
import { z } from "zod";
import { JSON_RESPONSE } from "./headers.ts";

const MAX_BODY_BYTES = 1024 * 1024;

const inputs = z.compile(
  z.object({
    room: z.string().min(3).max(32),
    author: z.string().min(1).max(64),
    text: z.string().min(1).max(1000),
    tags: z.array(z.string().max(32)).max(10),
    urgent: z.boolean(),
  }),
);
const context = new AsyncLocalStorage<{ session: string | null }>();
const refuse = (status: number): Response => new Response(null, { status });

function isCrossSite(headers: Headers): boolean {
  const site = headers.get("sec-fetch-site");
  if (site !== null) return site !== "same-origin" && site !== "none";
  const origin = headers.get("origin");
  return origin !== null && URL.parse(origin)?.host !== headers.get("host");
}

const server = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  maxRequestBodySize: MAX_BODY_BYTES,
  routes: {
    "/api/rooms/:room/messages": {
      async POST(request) {
        const { headers } = request;
        if (isCrossSite(headers)) return refuse(403);
        if (Number(headers.get("content-length")) > MAX_BODY_BYTES) return refuse(413);
        if (!headers.get("content-type")?.startsWith("application/json")) return refuse(415);
        const session = headers.has("cookie") ? request.cookies.get("__session") : null;
        let params: unknown;
        try {
          params = Object.assign(JSON.parse(await request.text()), request.params);
        } catch {
          return refuse(400);
        }
        return context.run({ session }, () => {
          const { data: message } = inputs.safeParse(params);
          return message ? Response.json({ message }, JSON_RESPONSE) : refuse(422);
        });
      },
    },
  },
});
console.error(`listening on ${server.url}`);
