import * as fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { copyOf, nuncio } from "../../../../cli/spawn.fixture.ts";
import { readEvents } from "../../../../client/commands.ts";
import { createClient } from "../../../../client/index.ts";
import { at, json, serve } from "../../served.fixture.ts";
import { chunkEvent } from "./server-sent-event.ts";

const events = { name: "type", id: "seq" };
const feed = at(
  "POST /feed",
  { chunks: z.array(z.unknown()) },
  async function* ({ chunks }) {
    yield* chunks;
  },
  { events },
);
const app = await serve({ actions: [feed] });
const chunks = [{ type: "start", seq: 0 }, { text: "plain" }, { type: "stop", seq: "b" }];

async function wire(chunks: unknown[]): Promise<string> {
  const headers = { "content-type": "application/json" };
  return (
    await fetch(`${app.url}/api/feed`, { method: "POST", headers, body: JSON.stringify({ chunks }) })
  ).text();
}

test("a chunk's fields name its event", async () => {
  expect((await wire(chunks)).split("\n\n")).toEqual([
    'event: start\nid: 0\ndata: {"type":"start","seq":0}',
    'data: {"text":"plain"}',
    'event: stop\nid: b\ndata: {"type":"stop","seq":"b"}',
    "event: done\ndata: {}",
    "",
  ]);
});

test.each(["http", "websocket"])("the typed client gets the same chunks by %s", async (via) => {
  const routes = { [feed.name]: { method: "POST", path: "/api/feed", stream: true, socket: true } };
  const client = createClient({ url: app.url, routes, via });
  expect(await Array.fromAsync(client.call(feed.name, { chunks }))).toEqual(chunks);
  client.close();
});

test("so does the command line with --url", async () => {
  const options = { cwd: copyOf(undefined), stdin: JSON.stringify({ chunks }) };
  const stdout = chunks.map((chunk) => `${JSON.stringify(chunk)}\n`).join("");
  expect(await nuncio(["--url", app.url, "--input", "-", feed.name], options)).toMatchObject({
    code: 0,
    stdout,
  });
});

test.each([
  { type: "a\ndata: 1" },
  { seq: "1\revent: done" },
  { seq: "\0" },
  { type: "done" },
  { type: "error" },
  { type: {} },
])("the chunk %j fails the stream, and is not sent", async (chunk) => {
  expect(await wire([1, chunk])).toMatch(/^data: 1\n\nevent: error\ndata: [^\n]*"INTERNAL"[^\n]*\n\n$/);
});

test("any name and id is refused, or read back as one event", async () => {
  const text = fc.string({
    unit: fc.constantFrom("a", " ", ":", "\n", "\r", "\u2028", "data: ", "é"),
    maxLength: 4,
  });
  const property = fc.asyncProperty(text, text, async (type, seq) => {
    const encode = () => chunkEvent({ type, seq }, events);
    if (/[\r\n]/.test(type + seq)) return void expect(encode).toThrow("line break");
    const read = await Array.fromAsync(readEvents(new Response(encode()).body));
    expect(read).toEqual([[type, JSON.stringify({ type, seq })]]);
  });
  await fc.assert(property, { seed: 1 });
});

test("OpenAPI describes the name and the id", async () => {
  const { responses } = (await json(fetch(`${app.url}/api/openapi.json`))).paths["/api/feed"].post;
  expect(responses[200].content["text/event-stream"].schema.oneOf[0].properties).toMatchObject({
    event: { not: { enum: ["done", "error"] }, description: expect.stringContaining("`type`") },
    id: { type: "string" },
  });
});

test("the app fails to start if the action does not stream, or its outputs lack the field", async () => {
  await expect(serve({ actions: [{ ...feed, run() {} }] })).rejects.toThrow("does not stream");
  const outputs = z.union([z.object({ type: z.string() }), z.object({ sequence: z.int() })]);
  await expect(serve({ actions: [{ ...feed, outputs }] })).rejects.toThrow('web.events names "seq"');
});
