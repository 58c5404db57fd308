import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadApp } from "../../../app/index.ts";
import { nuncio } from "../../../cli/spawn.fixture.ts";
import { testApp } from "../../../testing/index.ts";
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

const USERS = `import { integer, pgTable } from "drizzle-orm/pg-core";
export const users = pgTable("users", { id: integer().primaryKey() });
export const teams = pgTable("teams", { id: integer().primaryKey() });`;

test("the owner is the user who made the row, and the command says which column that is", async () => {
  const root = emptyApp({ "schema/users.ts": USERS });
  const project = await readProject(root, await loadApp({ root }));
  const cases = {
    "user:references": "userId",
    "created_by:references:users?": "createdById",
    "customer:references:users": "customerId",
    "editor:references:users author:references:users": "authorId",
    "user:references owner:references:users": "ownerId",
    "recipient:references:users sender:references:users": "senderId",
    "userId:int": "userId",
    "ownerId:uuid": "ownerId",
    "assignee:references:users": undefined,
    "owner:references:teams": undefined,
    "author:text": undefined,
  };
  for (const [fields, owner] of Object.entries(cases)) {
    const { files, next } = planResource({ name: "notes", fields: ["title", ...fields.split(" ")] }, project);
    expect(/restrictRows\(notes, \{\s+(\w+):/.exec(files[2].content)?.[1], fields).toBe(owner);
    expect(next[0]).toContain(owner ? `whose ${owner} is` : "anyone who is signed in");
  }
});

test("the session's userId is declared only if the app has none, and must fit the column", async () => {
  const plan = async (files, field) =>
    planResource({ name: "notes", fields: [field] }, await readProject(emptyApp(files), undefined));
  const auth = {
    "lib/user.ts": 'declare module "nuncio" {\n  interface SessionData {\n    userId: number;\n  }\n}',
  };
  expect((await plan({}, "userId:uuid")).files[2].content).toContain("userId: string;");
  expect((await plan(auth, "userId:int")).files[2].content).not.toContain("SessionData");
  await expect(plan(auth, "userId:uuid")).rejects.toThrow("the session's userId is a number");
});

test("no caller reaches another's row, reads a secret column or writes a hash", async () => {
  const cwd = emptyApp({
    "schema/users.ts": USERS,
    "nuncio.config.ts": 'export default { defaults: "0.2" };',
  });
  const fields = ["owner:references:users", "passwordHash:text", "apiKey:text"];
  const { stdout } = await nuncio(["generate", "resource", "notes", ...fields], { cwd });
  await using app = await testApp({ root: cwd });
  await app.api.db.db.execute("insert into users values (1), (2)");
  const call = (name, params, userId = 1) =>
    app.call(`notes:${name}`, params, { via: "http", as: { userId } });
  const { id } = await call("create", { apiKey: "sk-hunter2" });
  await app.api.db.db.execute("update notes set password_hash = 'hash-hunter2'");
  expect(JSON.stringify([await call("view", { id }), await call("list", {}), app.logs])).not.toContain(
    "hunter2",
  );
  for (const name of ["view", "update", "delete"]) {
    await expect(call(name, { id }, 2)).rejects.toMatchObject({ type: "NOT_FOUND" });
  }
  for (const [name, params] of [
    ["update", { id, ownerId: 2 }],
    ["update", { id, passwordHash: "mine" }],
    ["list", { filter: ["eq", "passwordHash", "a"] }],
    ["list", { sort: "apiKey" }],
  ]) {
    await expect(call(name, params)).rejects.toMatchObject({ type: "VALIDATION" });
  }
  expect(stdout).toMatch(/whose ownerId is.*passwordHash is a secret's hash.*apiKey is a secret/s);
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
