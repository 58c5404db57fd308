import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { nuncio } from "../../cli/spawn.fixture.ts";
import { emptyApp } from "./app.fixture.ts";
import { readProject } from "./project.ts";
import { planResource } from "./resource.ts";

test("the command writes the migration too, and renews the types", async () => {
  const cwd = emptyApp({ "nuncio.gen.ts": "" });
  const { code, stderr } = await nuncio(["generate", "resource", "posts", "title:text", "fee:money"], {
    cwd,
  });
  expect(code, stderr).toBe(0);
  const up = readdirSync(join(cwd, "migrations")).find((name) => name.endsWith("_create_posts.sql"));
  expect(readFileSync(join(cwd, "migrations", up), "utf8")).toMatch(
    /"title" text NOT NULL.*"fee" .*nuncio_money/s,
  );
  expect(readFileSync(join(cwd, "nuncio.gen.ts"), "utf8")).toContain('"posts:delete"');
});

test("it needs a field, and names and routes that are free", async () => {
  const project = await readProject(emptyApp(), undefined);
  expect(() => planResource({ name: "posts" }, project)).toThrow("needs a field to write");
  project.actions.push(
    { name: "posts:list", source: "actions/a.ts" },
    { name: "show", source: "actions/b.ts", route: { path: "/api/posts/:post" } },
  );
  const { clashes } = planResource({ name: "posts", fields: ["title"] }, project);
  expect(clashes.map(({ what }) => what)).toEqual(['The name "posts:list"', "The route /api/posts/:post"]);
});
