import { join } from "node:path";
import { mcp } from "nuncio/mcp";
import { testApp } from "nuncio/testing";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { callTool, connect, LEGACY, MODERN } from "../packages/mcp/client.fixture.ts";

const byHeader = {
  name: "by-header",
  identify: (headers) =>
    headers.has("x-as") ? { id: "test", data: JSON.parse(headers.get("x-as")) } : undefined,
};
const app = await testApp({
  root: join(import.meta.dirname, "fixtures/conformance"),
  config: { plugins: [mcp(), byHeader] },
});
afterAll(app.stop);

const SECRET = 'hunter2 "hunter2"';

async function callOverMcp(revision, name, params, as) {
  const headers = as ? { "x-as": JSON.stringify(as) } : {};
  const client = await connect(app.url, revision, { requestInit: { headers } });
  await client.listTools(); // It then checks each result against the tool's output schema.
  return callTool(client, name, params);
}

const transports = ["http", "websocket", "cli", "task", "local", `mcp ${MODERN}`, `mcp ${LEGACY}`];

describe.each(transports)("over %s", (transport) => {
  const [via, revision] = transport.split(" ");
  const call = (name, params, as) =>
    revision ? callOverMcp(revision, name, params, as) : app.call(name, params, { via, as });
  beforeAll(() => {
    app.logs.length = 0;
  });
  const failure = async (name, params) => {
    const error = await call(name, params).then(
      () => expect.unreachable(),
      (thrown) => thrown,
    );
    const { type, message, key, code, details, issues } = error;
    return { type, message, key, code, details, issues };
  };
  const logged = (action) => app.logs.filter((line) => line.action === action && line.via === via);

  test("dates, bigints, defaults and transforms reach run alike", async () => {
    const at = new Date("2026-03-04T09:00:00Z");
    expect(await call("kinds", { at, big: 9007199254740993n, nested: { days: [at] }, shout: "hi" })).toEqual({
      at: "2026-03-04T09:00:00.000Z",
      big: "9007199254740993",
      next: "9007199254740994",
      count: 7,
      nested: { days: ["2026-03-04T09:00:00.000Z"] },
      shout: "hi!",
      kinds: [true, true],
    });
  });

  test("an action may return nothing", async () => {
    expect(await call("nothing")).toBeNull();
  });

  test("every invalid input is listed, and the first is the key", async () => {
    expect(await failure("strict", { email: "nonsense", tags: ["a", 2] })).toEqual({
      type: "VALIDATION",
      message: "email: Invalid email address (and 2 more)",
      key: "email",
      issues: [
        { path: ["email"], message: "Invalid email address" },
        { path: ["age"], message: "Required" },
        { path: ["tags", 1], message: "Invalid input: expected string, received number" },
      ],
    });
  });

  test("a typed error arrives whole", async () => {
    expect(await failure("refuse")).toEqual({
      type: "CONFLICT",
      message: "Sold out.",
      key: "seat",
      code: "SOLD",
      details: { left: 0 },
    });
  });

  test("any other throw is a plain INTERNAL, and the log gets its stack without the secret", async () => {
    const error = await failure("crash", {
      user: "u\n1",
      keys: [{ token: SECRET }],
      pasword: "hunter2 typo",
    });
    expect(error).toEqual({ type: "INTERNAL", message: expect.not.stringContaining("upstream") });
    expect(logged("crash")).toEqual([
      expect.objectContaining({
        level: "error",
        outcome: "INTERNAL",
        params: { user: "u\n1", keys: [{ token: "[[secret]]" }] },
        err: expect.objectContaining({
          message: "The upstream refused [[secret]]",
          stack: expect.stringContaining("all.ts"),
        }),
      }),
    ]);
    const stored = await app.api.db.db.execute(
      "select j::text from nuncio.job j union all select e::text from nuncio.event e",
    );
    expect(JSON.stringify([app.logs, stored])).not.toMatch(/hunter2|pasword/);
  });

  test("a secret that an error quotes is masked", async () => {
    expect(await failure("quote", { token: SECRET })).toEqual({
      type: "FORBIDDEN",
      message: "Bad token [[secret]]",
      details: { token: "[[secret]]" },
    });
  });

  test("a guard refuses an anonymous caller and admits a session", async () => {
    expect(await failure("me")).toEqual({ type: "UNAUTHENTICATED", message: "Sign in first." });
    expect(await call("me", {}, { userId: 4 })).toEqual({ userId: 4 });
  });

  test("middleware runs in order", async () => {
    expect(await call("order")).toEqual([
      "a guard",
      "a around",
      "b guard",
      "b around",
      "a before",
      "b before",
    ]);
  });

  test("outputs drop what they do not declare, and a mismatch is INTERNAL", async () => {
    expect(await call("trimmed")).toEqual({ id: 1 });
    expect(await failure("trimmed", { broken: true })).toMatchObject({ type: "INTERNAL" });
  });

  test("a stream gives its chunks, or its error", async () => {
    expect(await call("count")).toEqual([{ n: 1 }, { n: 2 }, { n: 3 }]);
    expect(await failure("count", { failAt: 2 })).toEqual({ type: "CONFLICT", message: "Stopped." });
  });

  test("a call past its timeout ends as TIMEOUT", async () => {
    expect(await failure("slow")).toEqual({
      type: "TIMEOUT",
      message: '"slow" did not finish within 50 ms.',
    });
  });

  test("a model is read again from its id, and only the id is logged", async () => {
    expect(await call("note", { note: { id: 1, title: "forged" } })).toEqual({ id: 1, title: "stored" });
    expect(logged("note").map((line) => line.params)).toEqual([{ note: 1 }]);
    expect(await failure("note", { note: "99999999999" })).toEqual({
      type: "NOT_FOUND",
      message: "notes not found.",
    });
  });

  test("a database error is translated, and its transaction rolled back", async () => {
    expect(await failure("insert", { titles: [via, "stored"] })).toEqual({
      type: "CONFLICT",
      message: "That title is already taken.",
      key: "title",
    });
    expect(await failure("insert", { titles: [via, "a\0b"] })).toMatchObject({ type: "VALIDATION" });
    expect([...(await app.api.db.db.execute("select title from notes"))]).toEqual([{ title: "stored" }]);
  });

  test("a Response is for HTTP alone", async () => {
    if (via === "http" || via === "local") expect(await (await call("raw")).text()).toBe("plain");
    else expect(await failure("raw")).toMatchObject({ type: "NOT_IMPLEMENTED" });
  });

  test("an unknown action is NOT_FOUND", async () => {
    expect(await failure("absent")).toEqual({
      type: "NOT_FOUND",
      message: `There is no ${revision ? "tool" : "action"} named "absent".`,
    });
  });
});
