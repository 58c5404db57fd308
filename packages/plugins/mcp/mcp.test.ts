import { join } from "node:path";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import Ajv from "ajv/dist/2020.js";
import { testApp } from "nuncio/testing";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { gate } from "../../../tests/fixtures/mcp/actions/cases.ts";
import { installTools } from "../../../tests/tools.fixture.ts";
import { BIN, copyOf, environment, nuncio, REPOSITORY, Spawned } from "../../cli/spawn.fixture.ts";
import { callTool, connect, connectOver, LEGACY, MODERN } from "./client.fixture.ts";

const root = join(REPOSITORY, "tests/fixtures/mcp");
const app = await testApp({ root, workers: false });
const other = await testApp({ root, workers: false, env: app.env });
afterAll(async () => {
  await other.stop();
  await app.stop();
});

const said = (node) => node.logs.map((line) => line.msg);
const post = (body, headers = {}, url = app.url) =>
  fetch(`${url}/mcp`, {
    method: "POST",
    headers: {
      "content-type": "application/json",
      accept: "application/json, text/event-stream",
      ...headers,
    },
    body: typeof body === "string" ? body : JSON.stringify({ jsonrpc: "2.0", id: 1, ...body }),
  });

describe.each([MODERN, LEGACY])("revision %s", (revision) => {
  test("only what sets mcp is offered, and only in the ways that it says", async () => {
    const client = await connect(app.url, revision);
    expect(client.getNegotiatedProtocolVersion()).toBe(revision);
    expect([client.getServerVersion().name, client.getInstructions()]).toEqual(["fixture", "Be brief."]);
    const names = (await client.listTools()).tools.map(({ name }) => name);
    expect(names).toContain("odd_tree");
    for (const name of ["hidden", "off", "odd:tree", "static_text", "test_simple_prompt"]) {
      expect(names).not.toContain(name);
      await expect(client.callTool({ name })).rejects.toMatchObject({ code: -32602 });
    }
    await expect(client.getPrompt({ name: "caller" })).rejects.toThrow('no prompt named "caller"');
  });

  test("a tool's hints come from its HTTP method", async () => {
    const { tools } = await (await connect(app.url, revision)).listTools();
    const hints = (name) => tools.find((tool) => tool.name === name).annotations;
    expect(["by_GET", "by_POST", "by_DELETE", "caller"].map(hints)).toEqual([
      { readOnlyHint: true },
      { readOnlyHint: false },
      { readOnlyHint: false, destructiveHint: true, idempotentHint: true },
      undefined,
    ]);
  });

  test("awkward schemas are valid, show the wire form and no secret, and fit what travels", async () => {
    const client = await connect(app.url, revision);
    const { tools } = await client.listTools();
    const ajv = new Ajv({ validateFormats: false, strictTypes: false });
    for (const { inputSchema, outputSchema = {} } of tools)
      [inputSchema, outputSchema].map((s) => ajv.compile(s));
    expect(JSON.stringify(tools)).not.toContain("hunter2");
    const at = "2026-03-04T09:00:00.000Z";
    const files = [{ file: "data:text/csv;base64,YSxi" }, { file: "data:text/csv,%C3%A9" }];
    const cases = [
      ["odd_tree", { at, children: [{ at, children: [] }] }, { at, children: [{ at, children: [] }] }],
      [
        "odd_values",
        { big: "9007199254740993", length: "abc" },
        { big: "9007199254740993", length: 3, code: "a_b" },
      ],
      ["odd_files", { note: "data:,text", files }, { note: "data:,text", texts: ["a,b", "é"] }],
      ["odd_list", {}, [{ at: "1970-01-01T00:00:00.000Z", children: [] }]],
      ["odd_absent", {}, null],
    ];
    // The client holds each result to the output schema that was listed.
    for (const [name, params, result] of cases) {
      expect(ajv.validate(tools.find((tool) => tool.name === name).inputSchema, params), name).toBe(true);
      expect(await callTool(client, name, params)).toEqual(result);
    }
    const broken = { note: "", files: [{ file: "data:text/csv;base64,!" }] };
    await expect(callTool(client, "odd_files", broken)).rejects.toMatchObject({ key: "files.0.file" });
  });

  test("a result that MCP cannot carry is INTERNAL, and the log says what to return", async () => {
    const client = await connect(app.url, revision);
    await expect(callTool(client, "odd_bytes")).rejects.toMatchObject({ type: "INTERNAL" });
    expect(app.logs.findLast((line) => line.action === "odd:bytes").err.message).toContain("content(blob)");
    const prompt = client.getPrompt({ name: "review_draft", arguments: { words: "0" } });
    await expect(prompt).rejects.toMatchObject({ code: -32603, data: { error: { type: "INTERNAL" } } });
  });

  test("arguments are held to the depth limit, and lose __proto__", async () => {
    const client = await connect(app.url, revision);
    const deep = JSON.parse(`${"[".repeat(100)}${"]".repeat(100)}`);
    await expect(callTool(client, "anything", { value: deep })).rejects.toMatchObject({
      message: expect.stringContaining("limits.depth"),
    });
    expect(await callTool(client, "anything", JSON.parse('{"value":{"__proto__":{},"a":1}}'))).toEqual(["a"]);
  });

  test("a call has the caller's address, and no session from a cookie", async () => {
    const headers = { cookie: await app.cookie({ userId: 1 }) };
    const client = await connect(app.url, revision, { requestInit: { headers } });
    expect(await callTool(client, "caller")).toEqual({ type: "mcp", ip: "127.0.0.1" });
    await expect(callTool(client, "me")).rejects.toMatchObject({ type: "UNAUTHENTICATED" });
    await expect(client.readResource({ uri: "app://files/a/b" })).rejects.toThrow("Sign in first.");
  });

  test("a stream reports progress that only rises, and its chunks are the result", async () => {
    const client = await connect(app.url, revision);
    const seen = [];
    const onprogress = ({ progress, total, message }) => seen.push([progress, total, message]);
    const { content } = await client.callTool({ name: "test_tool_with_progress" }, { onprogress });
    expect(seen).toEqual([0, 50, 100].map((progress) => [progress, 100, `At ${progress}`]));
    expect(JSON.parse(content[0].text).map(({ progress }) => progress)).toEqual([0, 50, 50, 100]);
  });

  test.each([
    ["x", "50 chunks (maxStreamChunks)"],
    ["x".repeat(1000), "5000 bytes (maxStreamBytes)"],
  ])("an endless stream ends at a limit that is named (%#)", async (chunk, limit) => {
    await expect(callTool(await connect(app.url, revision), "endless", { chunk })).rejects.toMatchObject({
      type: "TOO_LARGE",
      message: expect.stringContaining(limit),
    });
  });

  test("a resource's URI is read as text, and a fixed one wins over a template", async () => {
    const client = await connect(app.url, revision);
    const read = async (uri) => (await client.readResource({ uri })).contents;
    const uri = "app://notes/7?tags=a%20b%26&loud=no&tags=c";
    const text = '{"id":7,"loud":false,"tags":["a b&","c"]}';
    expect(await read(uri)).toEqual([{ uri, mimeType: "application/json", text }]);
    expect(await read("app://notes/z")).toMatchObject([{ mimeType: "text/plain", text: "new" }]);
    await expect(read("app://notes/x")).rejects.toMatchObject({
      code: -32602,
      data: { error: { key: "id" } },
    });
    for (const absent of ["app://notes/404", "app://notes/%E0%A4%A", "other://"]) {
      await expect(read(absent)).rejects.toMatchObject({ data: { uri: absent } });
    }
    expect((await client.listResourceTemplates()).resourceTemplates).toContainEqual({
      name: "note_view",
      uriTemplate: "app://notes/{id}{?loud,tags}",
    });
  });

  test("a prompt's arguments are read as text, and a secret one is masked", async () => {
    const client = await connect(app.url, revision);
    const get = (given) => client.getPrompt({ name: "review_draft", arguments: given });
    expect(
      (await client.listPrompts()).prompts.find(({ name }) => name === "review_draft").arguments,
    ).toEqual([
      { name: "words", description: "At most this many.", required: true },
      { name: "token", required: false },
    ]);
    expect((await get({ words: "9" })).messages).toEqual([
      { role: "assistant", content: { type: "text", text: "Under 10." } },
    ]);
    await expect(get({ words: "many" })).rejects.toMatchObject({ code: -32602 });
    const error = await get({ words: "9", token: "hunter2" }).catch((thrown) => thrown);
    expect(error.message).toContain("Bad token [[secret]]");
    expect(JSON.stringify([error.data, app.logs])).not.toContain("hunter2");
  });

  test("a tool points to its page", async () => {
    const client = await connect(app.url, revision);
    const uri = (await client.listTools()).tools.find(({ name }) => name === "chart")._meta.ui.resourceUri;
    expect((await client.readResource({ uri })).contents).toEqual([
      { uri: "ui://nuncio/chart", mimeType: "text/html;profile=mcp-app", text: "<!doctype html><p>Chart" },
    ]);
  });

  test("a cancel aborts its own call alone, though it reaches another node", async () => {
    // All but the calls go to the other node.
    const balanced = (url, init) =>
      fetch(String(init?.body).includes("tools/call") ? url : `${other.url}/mcp`, init);
    const begin = async (tag) => {
      const client = await connect(app.url, revision, { fetch: balanced });
      const stop = new AbortController();
      client.callTool({ name: "wait", arguments: { tag } }, { signal: stop.signal }).catch(() => {});
      await expect.poll(() => said(app)).toContain(`started ${tag}`);
      return { client, stop };
    };
    // Both clients give their call the same id.
    const [first, second] = [await begin(`a${revision}`), await begin(`b${revision}`)];
    first.stop.abort();
    await expect.poll(() => said(app)).toContain(`aborted a${revision}`);
    expect(app.logs.findLast((line) => line.action === "wait" && line.outcome).outcome).toBe("CANCELLED");
    expect(said(app)).not.toContain(`aborted b${revision}`);
    await second.client.close();
    await expect.poll(() => said(app)).toContain(`aborted b${revision}`);
  });

  test("nuncio mcp calls with the session of --as, and cancels", async () => {
    const args = [BIN, "mcp", "--root", root, "--as", '{"userId":4}'];
    const env = environment(app.env);
    const transport = new StdioClientTransport({ command: process.execPath, args, env, stderr: "pipe" });
    let stderr = "";
    transport.stderr.on("data", (text) => (stderr += text));
    const client = await connectOver(transport, revision);
    expect(await callTool(client, "me")).toEqual({ userId: 4 });
    expect((await client.readResource({ uri: "app://files/a/b%20c" })).contents[0].text).toBe("a/b c");
    const stop = new AbortController();
    client.callTool({ name: "wait", arguments: { tag: "t" } }, { signal: stop.signal }).catch(() => {});
    await expect.poll(() => stderr).toContain("started t");
    stop.abort();
    await expect.poll(() => stderr).toContain("aborted t");
  });
});

test("nuncio mcp prints only the protocol, logs no broken line, and ends with its input", async () => {
  const child = Bun.spawn([process.execPath, BIN, "--as", '{"userId":4}', "mcp"], {
    cwd: root,
    env: environment(app.env),
    stdin: "pipe",
    stderr: "pipe",
  });
  onTestFinished(() => child.kill());
  const call = (id, name, given) => ({
    jsonrpc: "2.0",
    id,
    method: "tools/call",
    params: { name, arguments: given },
  });
  const lines = [call(1, "wait", { tag: "t" }), { hunter2: 1 }, call(2, "me")].map((each) =>
    JSON.stringify(each),
  );
  child.stdin.write(`{hunter2\n${lines.join("\n")}\n`);
  let stdout = "";
  for await (const bytes of child.stdout) {
    stdout += Buffer.from(bytes);
    await child.stdin.end();
  }
  const stderr = await child.stderr.text();
  expect(await child.exited, stderr).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({ id: 2, result: { structuredContent: { userId: 4 } } });
  expect(stderr).toContain("An action may print.");
  expect(stderr).toContain('"outcome":"CANCELLED"');
  expect(stderr).not.toContain("hunter2");
});

test("nuncio mcp says how to add the plugin", async () => {
  const { code, stderr } = await nuncio(["mcp"]);
  expect([code, stderr]).toEqual([1, expect.stringContaining("add mcp() to plugins")]);
});

test("a call on the command line does not load the SDK", async () => {
  const loaded = `export const loaded = { name: "loaded", mcp: { tool: true }, run: () => Object.keys(require.cache) };
    export default [loaded];`;
  const cwd = copyOf("mcp", { "actions/loaded.ts": loaded });
  const files = (await nuncio(["loaded"], { cwd, env: app.env })).json.join("\n");
  expect(files).toContain("packages/plugins/mcp/plugin.ts");
  expect(files).not.toContain("@modelcontextprotocol");
});

test("other sites and names are refused, and so is what is not a POST of JSON within the limit", async () => {
  const ping = { method: "ping" };
  expect((await post(ping)).status).toBe(200);
  expect((await post(ping, { origin: "https://other.example" })).status).toBe(403);
  expect((await post(ping, { host: "other.example" })).status).toBe(403);
  expect((await post(ping, { "content-type": "text/plain" })).status).toBe(415);
  expect((await post({ ...ping, params: { pad: "x".repeat(2 ** 20) } })).status).toBe(413);
  for (const method of ["GET", "DELETE"])
    expect((await fetch(`${app.url}/mcp`, { method })).status).toBe(405);
  expect((await post(`\uFEFF${JSON.stringify({ jsonrpc: "2.0", id: 1, ...ping })}`)).status).toBe(200);
  for (const body of ['{"password": hunter2}', '{"password": "hunter2"}', "null", "[]"]) {
    const response = await post(body);
    expect([response.status, await response.text()]).toEqual([400, expect.not.stringContaining("hunter2")]);
  }
});

test("the official conformance suite passes, but for capabilities that the server does not declare", async () => {
  const cwd = join(REPOSITORY, "tests/mcp/tools");
  const run = async (...args) => {
    const { code, stdout, stderr } = await new Spawned([process.execPath, ...args], { cwd }).ended;
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  };
  await installTools(cwd);
  // It fails too if a scenario of that file passes.
  const flags = ["--suite", "all", "--expected-failures", "../undeclared.yml"];
  const report = await run("--bun", "run", "conformance", "server", "--url", `${app.url}/mcp`, ...flags);
  expect(report).toMatch(/✓ tools-call-with-progress: 1 passed/);
});

test("a node that is stopping answers a call of 2025 in whole, and not as a stream that it would cut", async () => {
  const { promise, resolve } = Promise.withResolvers();
  gate.opened = promise;
  let isAnswered = false;
  const answer = post({ method: "tools/call", params: { name: "gated" } }, {}, other.url).finally(() => {
    isAnswered = true;
  });
  await expect.poll(() => said(other)).toContain("at the gate");
  await fetch(`${other.url}/healthz`);
  const stopped = other.stop();
  expect(isAnswered).toBe(false);
  resolve();
  expect(await (await answer).text()).toContain("through");
  await stopped;
});
