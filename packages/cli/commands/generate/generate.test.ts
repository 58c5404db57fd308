import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { emptyApp } from "../../../tooling/scaffold/generate/app.fixture.ts";
import { nuncio, postgresOf } from "../../spawn.fixture.ts";

const generate = (cwd: string, ...args: string[]) => nuncio(["generate", ...args], { cwd });
const read = (root: string, path: string): string => readFileSync(join(root, path), "utf8");

test("it writes in the app's own style and for its test runner, and starts no database", async () => {
  const root = emptyApp({
    "biome.json": JSON.stringify({ javascript: { formatter: { quoteStyle: "single" } } }),
    "package.json": JSON.stringify({ devDependencies: { vitest: "5" } }),
  });
  const { code, stdout } = await generate(root, "action", "post:publish", "--route", "POST /posts", "title");
  expect(code).toBe(0);
  expect(stdout).toContain("Created actions/post-publish.ts\nCreated actions/post-publish.test.ts\n\nNext:");
  expect(read(root, "actions/post-publish.ts")).toContain("\t\ttitle: z.string(),");
  expect(read(root, "actions/post-publish.test.ts")).toContain("from 'vitest';");
  expect(postgresOf(root)).toBe("never started");
});

test("--dry-run prints the files and writes nothing", async () => {
  const root = emptyApp();
  const { stdout } = await generate(root, "table", "posts", "title:text", "--dry-run");
  expect(stdout).toContain('title: text("title").notNull(),');
  expect(stdout).toContain("// schema/posts.test.ts");
  expect(existsSync(join(root, "schema"))).toBe(false);
});

test("a taken name or route is refused, and --force warns of it", async () => {
  const old = 'export class A { name = "ping"; web = { route: "/ping", method: "GET" }; run() {} }';
  const root = emptyApp({ "actions/old.ts": old });
  const refused = await generate(root, "action", "ping", "--route", "GET /ping");
  expect(refused.code).toBe(1);
  expect(refused.stderr).toContain('The name "ping" is taken by actions/old.ts.');
  expect(refused.stderr).toContain("The route GET /api/ping is taken by actions/old.ts.");
  expect(existsSync(join(root, "actions/ping.ts"))).toBe(false);
  const forced = await generate(root, "action", "ping", "--force");
  expect(forced.stderr).toContain("is also used by actions/old.ts");
  expect(forced.stdout).toContain("Created actions/ping.ts");
});

test("--force replaces a file, even one that keeps the app from loading", async () => {
  const root = emptyApp({ "actions/ping.ts": "export class {" });
  expect((await generate(root, "action", "ping")).stderr).toContain("Fix that, or add --force.");
  expect((await generate(root, "action", "ping", "--force")).stdout).toContain("Replaced actions/ping.ts");
  expect((await generate(root, "action", "ping")).stderr).toContain("actions/ping.ts exists.");
});

test("a misspelt kind exits 2 with the nearest", async () => {
  const { code, stderr } = await generate(emptyApp(), "tabel", "posts");
  expect(code).toBe(2);
  expect(stderr).toContain("Did you mean table?");
});
