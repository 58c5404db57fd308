import { zValidator } from "@hono/zod-validator";
import type { Server } from "bun";
import { Hono } from "hono";
import { z } from "zod";
import { isLogging, logCall } from "./call-log.ts";
import { HEADERS } from "./headers.ts";

const path = z.compile(z.object({ room: z.string().min(3).max(32) }));
const body = z.compile(
  z.object({
    author: z.string().min(1).max(64),
    text: z.string().min(1).max(1000),
    tags: z.array(z.string().max(32)).max(10),
    urgent: z.boolean(),
  }),
);

const app = new Hono<{ Bindings: Server<undefined>; Variables: { params: object } }>();

if (isLogging) {
  app.use(async (c, next) => {
    const startedAt = performance.now();
    await next();
    logCall(
      c.res.status,
      performance.now() - startedAt,
      c.env.requestIP(c.req.raw)?.address,
      c.get("params"),
    );
  });
}

// Headers go straight to `c.json`, which is cheaper than a middleware that sets them.
app.get("/api/status", (c) => c.json({ status: "ok" }, 200, HEADERS));
app.post(
  "/api/rooms/:room/messages",
  // By default the validator parses asynchronously, which is slower.
  zValidator("param", path, undefined, { validationFunction: (schema, value) => schema.safeParse(value) }),
  zValidator("json", body, undefined, { validationFunction: (schema, value) => schema.safeParse(value) }),
  (c) => {
    const { author, text, tags, urgent } = c.req.valid("json");
    const message = { room: c.req.valid("param").room, author, text, tags, urgent };
    if (isLogging) c.set("params", message);
    return c.json({ message }, 200, HEADERS);
  },
);

console.error(`listening on ${Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: app.fetch }).url}`);
