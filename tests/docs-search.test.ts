import { testApp } from "nuncio/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { copyOf, nuncio } from "../packages/cli/spawn.fixture.ts";
import { blocksOf, filesOf } from "./manual.fixture.ts";

const PAGE = "docs/guides/search.md";

async function openApp() {
  const root = copyOf(undefined, filesOf(PAGE));
  const { code, stderr } = await nuncio(["db", "generate", "articles"], { cwd: root });
  expect(code, stderr).toBe(0);
  return testApp({ root });
}

test("the search in Postgres gives the page's answer, ranks, and takes any text", async () => {
  await using app = await openApp();
  const add = (title) => app.call("articles:create", { title }, { as: {} });
  const search = (q) => app.call("articles:search", { q }, { via: "http" });
  const titles = async (q) => (await search(q)).data.map(({ title }) => title);
  await add("Running a marathon");
  await add("Baking bread");
  expect(await search("run")).toEqual(
    JSON.parse(blocksOf(PAGE).find(({ language }) => language === "json").code),
  );

  await add("Run, and run again");
  expect(await titles("run")).toEqual(["Run, and run again", "Running a marathon"]);
  expect(await titles("run -marathon")).toEqual(["Run, and run again"]);
  expect(await titles('"baking bread" or marathon')).toHaveLength(2);
  expect(await titles("'); drop table articles; ( & !")).toEqual([]);
});

/** A search engine that can be away, or slow to take one title. */
function startEngine() {
  const engine = {
    index: new Map(),
    requests: 0,
    isAway: false,
    slow: { title: undefined, until: undefined },
  };
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      engine.requests++;
      if (engine.isAway) return new Response(null, { status: 503 });
      const id = Number(request.url.split("/").at(-1));
      if (request.method === "DELETE")
        return new Response(null, { status: engine.index.delete(id) ? 200 : 404 });
      const { title } = await request.json();
      if (title === engine.slow.title) await engine.slow.until;
      engine.index.set(id, title);
      return new Response();
    },
  });
  vi.stubEnv("SEARCH_URL", server.url.origin);
  onTestFinished(() => {
    vi.unstubAllEnvs();
    return server.stop(true);
  });
  return engine;
}

test("the recipe in the docs keeps an index in step with its table", async () => {
  const engine = startEngine();
  await using app = await openApp();
  const call = (name, params) => app.call(`articles:${name}`, params, { as: {} });
  const indexed = async () => {
    await app.drainJobs();
    return [...engine.index.values()].sort();
  };

  const { id } = await call("create", { title: "a" });
  const other = await call("create", { title: "b" });
  expect(await indexed()).toEqual(["a", "b"]);

  // A write that rolls back leaves no job.
  await expect(call("update", { id, title: "b" })).rejects.toMatchObject({ type: "CONFLICT" });
  expect([await indexed(), engine.requests]).toEqual([["a", "b"], 2]);

  engine.isAway = true;
  await call("delete", { id: other.id });
  await expect.poll(() => engine.requests).toBeGreaterThan(2);
  engine.isAway = false;
  expect(await indexed()).toEqual(["a"]);

  // A later job waits for a slow one, and so has the last word.
  const { promise: until, resolve } = Promise.withResolvers();
  engine.slow = { title: "old", until };
  const before = engine.requests;
  await call("update", { id, title: "old" });
  await expect.poll(() => engine.requests).toBe(before + 1);
  await call("update", { id, title: "new" });
  const waiting = `select 1 from pg_locks where locktype = 'advisory' and not granted and objid = ${id}`;
  await expect.poll(async () => (await app.api.db.db.execute(waiting)).length).toBe(1);
  resolve();
  expect(await indexed()).toEqual(["new"]);

  engine.index.clear();
  await app.call("search:rebuild");
  expect(await indexed()).toEqual(["new"]);
});
