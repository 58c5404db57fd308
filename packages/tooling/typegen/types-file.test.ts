import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { TSC } from "../../../tests/tools.fixture.ts";
import { loadApp } from "../../app/index.ts";
import { nuncio, REPOSITORY, Spawned } from "../../cli/spawn.fixture.ts";
import { emptyApp } from "../scaffold/generate/app.fixture.ts";
import { typesFileOf } from "./index.ts";

const read = (root) => readFileSync(join(root, "nuncio.gen.ts"), "utf8");

// In a process of its own: plugins' actions are found through Bun's module cache, which Vitest does not fill.
test.each(["example", "tests/fixtures/client"])("the file in %s is fresh", async (folder) => {
  expect(await nuncio(["types", "--check"], { cwd: join(REPOSITORY, folder) })).toMatchObject({ code: 0 });
});

test("--check fails until the file is written and whenever it is stale, and generate keeps it fresh", async () => {
  const cwd = emptyApp();
  const check = () => nuncio(["types", "--check"], { cwd });
  expect(await check()).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("missing. Run `nuncio types`"),
  });
  expect((await nuncio(["types"], { cwd })).stdout).toContain("Wrote nuncio.gen.ts");

  await nuncio(["generate", "action", "ping"], { cwd });
  const { stdout } = await nuncio(["generate", "action", "ping", "--route", "GET /ping", "--force"], { cwd });
  expect(stdout).toContain("Updated nuncio.gen.ts");
  expect(read(cwd)).toContain('"ping": { method: "GET", path: "/api/ping" }');

  writeFileSync(join(cwd, "actions/pong.ts"), 'export class Pong { name = "pong"; run() {} }');
  expect(await check()).toMatchObject({ code: 1, stderr: expect.stringContaining("stale") });
  expect(read(cwd)).not.toContain("pong");
});

test("tsc fails for each run that does not fit its outputs, and for nothing else", async () => {
  const runs = {
    fits: "async run() { return { id: 1, more: true }; }",
    fitsRow: "run() { const [id] = [1].slice(); return { id }; }",
    fitsStream: "async *run() { yield { id: 1 }; }",
    fitsThrow: "run(): never { throw new Error(); }",
    fitsAny: 'run() { return JSON.parse("1"); }',
    wrongType: 'run() { return { id: "1" }; }',
    wrongField: "run() { return { di: 1 }; }",
    wrongNull: "run() { return { id: Date.now() > 0 ? 1 : null }; }",
    wrongNothing: "async run() {}",
    wrongBranch: "run() { return Date.now() > 0 ? { id: 1 } : undefined; }",
    wrongStream: "async *run() { yield 1; }",
  };
  const classes = Object.entries(runs).map(
    ([name, run]) => `export class ${name} { name = "${name}"; outputs = z.object({ id: z.int() }); ${run} }`,
  );
  const root = emptyApp({
    "actions/all.ts": ['import { z } from "zod";', ...classes].join("\n"),
    "actions/it's odd.ts": 'class A { name = "odd"; websocket = true; run() {} }\nexport { A as "a b" };',
    "actions/plain.js": 'export class Plain { name = "plain"; run() {} }',
    "nuncio.config.ts":
      'export default { plugins: [{ name: "p", actions: [{ name: "plugged", run() {} }] }] };',
    "use.ts":
      'import { api } from "nuncio";\nfor (const name of ["odd", "plain", "plugged"] as const) api.actions.call(name);',
  });
  (await typesFileOf(await loadApp({ root }))).write();
  const { stdout } = await new Spawned([process.execPath, ...TSC], {
    cwd: root,
  }).ended;
  const lines = read(root).split("\n");
  const blamed = [...stdout.matchAll(/^(\S.*?)\((\d+),\d+\): error.*/gm)].map(([error, file, line]) =>
    file === "nuncio.gen.ts" ? /"(\w+)"/.exec(lines[line - 1])?.[1] : error,
  );
  expect(blamed).toEqual(
    Object.keys(runs)
      .filter((name) => name.startsWith("wrong"))
      .sort(),
  );
});

test("a codec in outputs is typed as decoded for run and as encoded for callers", async () => {
  const root = emptyApp({
    "nuncio.config.ts": 'export default { defaults: "0.2" };',
    "actions/all.ts": `import { z } from "zod";
      const seconds = z.codec(z.int(), z.date(), { decode: (n) => new Date(n), encode: (at) => +at });
      const outputs = z.object({ at: seconds });
      export class Fits { name = "fits"; outputs = outputs; async *run() { yield { at: new Date() }; } }
      export class Tags { name = "tags"; outputs = z.set(seconds); run() { return new Set([new Date()]); } }
      export class Wrong { name = "wrong"; outputs = outputs; run() { return { at: 1 }; } }`,
    "use.ts": `import { api } from "nuncio";
      export const chunks: { at: number }[] = await api.actions.call("fits");
      export const cached: { a?: number[] } = await api.cache.remember("k", async () => new Map([["a" as const, await api.actions.call("tags")]]));`,
  });
  (await typesFileOf(await loadApp({ root }))).write();
  const { stdout } = await new Spawned([process.execPath, ...TSC], {
    cwd: root,
  }).ended;
  const line =
    read(root)
      .split("\n")
      .findIndex((text) => text.includes('"wrong": Generated.Fits')) + 1;
  expect(stdout.match(/^\S.*?\(\d+/gm)).toEqual([`nuncio.gen.ts(${line}`]);
});
