import Fastify from "fastify";
import { isLogging, logCall } from "./call-log.ts";
import { HEADERS } from "./headers.ts";

const app = Fastify();

app.addHook("onRequest", (_request, reply, done) => {
  reply.headers(HEADERS);
  done();
});

// In place of Fastify's own request logging, which writes two lines and makes a child logger.
if (isLogging) {
  app.addHook("onResponse", ({ ip, params, body }, reply, done) => {
    logCall(reply.statusCode, reply.elapsedTime, ip, Object.assign({}, params, body));
    done();
  });
}

const object = (properties: object) => ({ type: "object", properties, required: Object.keys(properties) });
const path = { room: { type: "string", minLength: 3, maxLength: 32 } };
const body = {
  author: { type: "string", minLength: 1, maxLength: 64 },
  text: { type: "string", minLength: 1, maxLength: 1000 },
  tags: { type: "array", items: { type: "string", maxLength: 32 }, maxItems: 10 },
  urgent: { type: "boolean" },
};

// A schema for the response gives Fastify its fast serializer.
app.get("/api/status", { schema: { response: { 200: object({ status: { type: "string" } }) } } }, () => ({
  status: "ok",
}));
app.post<{ Params: { room: string }; Body: Record<keyof typeof body, unknown> }>(
  "/api/rooms/:room/messages",
  {
    schema: {
      params: object(path),
      body: object(body),
      response: { 200: object({ message: object({ ...path, ...body }) }) },
    },
  },
  ({ params: { room }, body: { author, text, tags, urgent } }) => ({
    message: { room, author, text, tags, urgent },
  }),
);

console.error(`listening on ${await app.listen({ host: "127.0.0.1", port: 0 })}`);
