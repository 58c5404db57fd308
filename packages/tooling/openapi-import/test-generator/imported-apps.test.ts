import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { BIN, copyOf, nuncio, REPOSITORY, startServer } from "../../../cli/spawn.fixture.ts";
import { expectLintAndTypes, expectToPass } from "../../scaffold/generate/app.fixture.ts";
import { detectShellCommands, writeApp } from "../../scaffold/index.ts";
import { EXAMPLES } from "../apps.fixture.ts";

/** An app as `nuncio new` writes it, with this repository's packages linked in, that passes its checks and tests. */
async function imported(document: string): Promise<{ root: string; summary: string }> {
  const root = copyOf(undefined);
  await writeApp({
    root,
    auth: false,
    tools: detectShellCommands(),
    nuncio: "https://example.com/nuncio.tgz",
  });
  for (const name of ["@biomejs", "bun-types"]) {
    symlinkSync(join(REPOSITORY, "node_modules", name), join(root, "node_modules", name));
  }
  await expectToPass(root, BIN, "openapi", "import", document);
  await expectToPass(root, BIN, "types");
  const [summary] = await Promise.all([
    expectToPass(root, "test", "--timeout", "60000"),
    expectLintAndTypes(root),
  ]);
  return { root, summary };
}

async function serve(root: string, env = {}) {
  const { server, url } = await startServer({ cwd: root, env });
  onTestFinished(async () => {
    server.process.kill();
    await server.ended;
  });
  return async (method: string, path: string, body?: object, headers = {}) => {
    const response = await fetch(url + path, {
      method,
      headers: { "content-type": "application/json", ...headers },
      body: body ? JSON.stringify(body) : null,
    });
    return { status: response.status, body: JSON.parse((await response.text()) || "null") };
  };
}

test("the Todo API passes its checks and tests, and keeps rows for HTTP and the command line", async () => {
  const { root, summary } = await imported(join(import.meta.dirname, "todo.fixture.yaml"));
  expect(summary).toMatch(/ 20 pass\n 0 fail/);
  const send = await serve(root);

  const { status, body: milk } = await send("POST", "/api/todos", { title: "Buy milk" });
  expect(status).toBe(201);
  expect(milk).toEqual({
    id: expect.stringMatching(/^[\da-f-]{36}$/),
    title: "Buy milk",
    completed: false,
    createdAt: expect.stringMatching(/^\d{4}-.*Z$/),
  });
  const done = { ...milk, completed: true };
  expect((await nuncio(["todo:update", "--id", milk.id, "--completed"], { cwd: root })).json).toEqual(done);
  expect(await send("GET", `/api/todos/${milk.id}`)).toEqual({ status: 200, body: done });

  const bread = (await nuncio(["todo:create", "--title", "Bake bread"], { cwd: root })).json;
  expect((await send("GET", "/api/todos")).body).toEqual([done, bread]);
  expect((await send("PUT", `/api/todos/${milk.id}`, { title: "" })).status).toBe(422);
  expect((await send("DELETE", `/api/todos/${milk.id}`)).status).toBe(204);
  expect((await send("GET", `/api/todos/${milk.id}`)).status).toBe(404);
});

test("the Petstore passes its checks and tests, and keeps rows for HTTP and the command line", async () => {
  const { root, summary } = await imported(join(EXAMPLES, "3.0/json/petstore.json"));
  expect(summary).toMatch(/ \d\d pass\n \d todo\n 0 fail/);
  const send = await serve(root);
  const run = async (...args: string[]) =>
    (await nuncio(["--as", '{"scopes":["*"]}', ...args], { cwd: root })).json;

  await run("pet:create", "--name", "Rex", "--photo-urls", "rex.png", "--status", "sold");
  const rex = { id: 1, name: "Rex", photoUrls: ["rex.png"], status: "sold" };
  expect(await run("pet:view", "--pet-id", "1")).toEqual(rex);
  expect((await send("GET", "/api/pet/1")).status).toBe(401);

  const order = { petId: 1, quantity: 2, shipDate: "2030-01-02T03:04:05.000Z" };
  const placed = await send("POST", "/api/store/order", order);
  expect(placed).toEqual({ status: 200, body: { id: 1, complete: false, ...order } });
  expect(await run("order:view", "--order-id", "1")).toEqual(placed.body);
  expect((await send("POST", "/api/store/order", { petId: 2 })).status).toBe(409);

  await send("POST", "/api/user", { username: "ada", password: "correct horse" });
  expect((await send("GET", "/api/user/ada")).body).toEqual({ id: 1, username: "ada" });
  expect((await send("GET", "/api/user/logout")).status).toBe(501);
});
