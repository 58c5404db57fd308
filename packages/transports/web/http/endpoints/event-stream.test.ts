import { once } from "node:events";
import { describe, test } from "vitest";
import { z } from "zod";
import { ErrorType, TypedError } from "../../../../core/index.ts";
import { dashboard } from "../../../../plugins/dashboard/index.ts";
import { mcp } from "../../../../plugins/mcp/index.ts";
import { at, json, RawClient, refusal, serve } from "../../served.fixture.ts";

const id = z.string();
const started = new Set<string>();
const ended = new Set<string>();

const app = await serve(
  {
    actions: [
      at("GET /count", { to: z.int(), fail: z.boolean().default(false) }, async function* ({ to, fail }) {
        for (let n = 1; n <= to; n++) yield `${n}\n\nevent: done`;
        if (fail) throw new TypedError({ type: ErrorType.CONFLICT, message: "No more." });
      }),
      at("GET /endless", { id }, async function* ({ id }) {
        try {
          for (;;) yield "x".repeat(10_000);
        } finally {
          ended.add(id);
        }
      }),
      at("GET /wait", { id }, async ({ id }, { signal }) => {
        started.add(id);
        await once(signal, "abort");
        ended.add(id);
      }),
      at("GET /own", { id }, ({ id }) => {
        const body = new ReadableStream({
          start: (out) => out.enqueue(":\n\n"),
          cancel: () => void ended.add(id),
        });
        return new Response(body, { headers: { "content-type": "text/event-stream" } });
      }),
      { ...at("GET /late", {}, (_, { signal }) => once(signal, "abort")), timeout: 20 },
      ...[
        at("GET /slow", {}, () => Bun.sleep(15_000).then(() => "slow")),
        at("GET /silent", {}, async function* () {
          await Bun.sleep(15_000);
          yield "silent";
        }),
      ].map((action) => ({ ...action, mcp: { tool: true } })),
    ],
  },
  { plugins: [mcp(), dashboard()] },
);

const get = (path: string) => fetch(`${app.url}/api${path}`);
const events = async (response: Response) => (await response.text()).split("\n\n").slice(0, -1);

describe.concurrent("over HTTP", () => {
  test("an action that takes 15 s and a stream that is silent for 15 s both finish", async ({ expect }) => {
    const [slow, silent] = await Promise.all([json(get("/slow")), get("/silent").then(events)]);
    expect(slow).toBe("slow");
    expect(silent).toEqual([":", ":", 'data: "silent"', "event: done\ndata: {}"]);
  });

  test.for(["slow", "silent"])(
    "the %s one finishes over MCP and from the dashboard too",
    async (name, { expect }) => {
      const post = (path: string, body: string | FormData, headers = {}) =>
        fetch(app.url + path, { method: "POST", body, headers }).then((response) => response.text());
      const call = { jsonrpc: "2.0", id: 1, method: "tools/call", params: { name: `get_${name}` } };
      const headers = { "content-type": "application/json", accept: "application/json, text/event-stream" };
      const form = new FormData();
      form.set("params", "{}");
      const answers = [
        post("/mcp", JSON.stringify(call), headers),
        post(`/admin/api/actions/get:${name}/run`, form),
      ];
      for (const answer of await Promise.all(answers)) expect(answer).toContain(`"${name}"`);
    },
  );

  test("a stream sends each chunk as one event, and then done", async ({ expect }) => {
    const response = await get("/count?to=2");
    expect(response.headers.get("content-type")).toBe("text/event-stream; charset=utf-8");
    expect(await events(response)).toEqual([
      'data: "1\\n\\nevent: done"',
      'data: "2\\n\\nevent: done"',
      "event: done\ndata: {}",
    ]);
  });

  test("a stream that fails midway ends with an error event", async ({ expect }) => {
    const [, last = "", ...rest] = await events(await get("/count?to=1&fail=1"));
    expect(rest).toEqual([]);
    expect(JSON.parse(last.replace("event: error\ndata: ", ""))).toEqual({
      error: { type: "CONFLICT", message: "No more.", requestId: expect.any(String) },
    });
  });

  test("a stream that fails before its first chunk is an ordinary error", async ({ expect }) => {
    expect(await refusal(get("/count?to=x"))).toMatchObject({ status: 422, key: "to" });
    expect(await refusal(get("/count?to=0&fail=1"))).toMatchObject({ status: 409 });
  });

  test.for(["endless", "own"])("a disconnect ends the %s stream", async (path, { expect }) => {
    using client = new RawClient(app.url, `GET /api/${path}?id=${path} HTTP/1.1`);
    await once(client.socket, "data");
    client.socket.destroy();
    await expect.poll(() => ended).toContain(path);
  });

  test.for(["endless", "own"])("HEAD does not leave the %s stream running", async (path, { expect }) => {
    const { status } = await fetch(`${app.url}/api/${path}?id=head-${path}`, { method: "HEAD" });
    expect(status).toBe(200);
    await expect.poll(() => ended).toContain(`head-${path}`);
  });

  test("a disconnect aborts a call's signal", async ({ expect }) => {
    using client = new RawClient(app.url, "GET /api/wait?id=wait HTTP/1.1");
    await expect.poll(() => started).toContain("wait");
    client.socket.destroy();
    await expect.poll(() => ended).toContain("wait");
  });

  test("a time-out is a 504", async ({ expect }) => {
    expect(await refusal(get("/late"))).toMatchObject({ status: 504, type: "TIMEOUT" });
  });
});
