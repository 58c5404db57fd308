import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadApp } from "../../../app/index.ts";
import { BIN } from "../../../cli/spawn.fixture.ts";
import { BIOME, emptyApp, expectLintAndTypes, expectToPass } from "./app.fixture.ts";
import { readProject } from "./project.ts";
import { planTable } from "./table.ts";

/** With a column and a relation whose names the new relations would otherwise take. */
const USERS = `import { relations } from "drizzle-orm";
import { integer, pgTable, serial, uuid } from "drizzle-orm/pg-core";
import { tenantSchema } from "nuncio/data";

export const users = pgTable("users", { id: serial().primaryKey(), bossId: integer(), likes: integer() });
export const projects = tenantSchema.table("projects", { id: uuid().primaryKey().defaultRandom() });

export const usersRelations = relations(users, ({ one }) => ({
  notes: one(users, { fields: [users.bossId], references: [users.id] }),
}));
`;

const COMMANDS = [
  "table posts id:uuid author:references:users:onDelete=cascade",
  "table tags parent:references:tags?:onDelete=set-null",
  "table post_tags post:references tag:references:onDelete=restrict rank:int? --join",
  "table follows follower:references:users followed:references:users --join",
  "table profiles user:references:unique:onDelete=no-action",
  "table project_members project:references user:references role:enum:lead,guest --join",
  "resource notes body:text? user:references post:references:optional:onDelete=set-null",
  "resource tasks title project:references:onDelete=cascade owner:references:users",
];

/** It runs in the app, so that tsc checks each `with` and each result too. */
const QUERIES = `import { afterAll, expect, test } from "bun:test";
import { createTenant, withTenant } from "nuncio/data";
import { testApp } from "nuncio/testing";

const app = await testApp();
afterAll(() => app.stop());
const { db } = app.api.db;
const run = async (sql: string) => await db.execute(sql);
await run(\`
  insert into users (id, "bossId") values (1, 2), (2, null), (3, null);
  insert into posts (author_id) values (3);
  insert into tags (parent_id) values (null), (1);
  insert into post_tags (post_id, tag_id) select id, 2 from posts;
  insert into follows (follower_id, followed_id) values (1, 2);
  insert into profiles (user_id) values (1);
  insert into notes (user_id, post_id) select 1, id from posts\`);

test("both sides", async () => {
  const [post] = await db.query.posts.findMany({ with: { author: true, postTags: { with: { tag: true } } } });
  const ids: (number | undefined)[] = [post?.author.id, post?.postTags[0]?.tag.id];
  expect(ids).toEqual([3, 2]);
  const tags = await db.query.tags.findMany({
    with: { parent: true, children: true, postTags: { with: { post: true } } },
    orderBy: (tag) => tag.id,
  });
  expect(tags).toMatchObject([
    { parent: null, children: [{ id: 2 }], postTags: [] },
    { parent: { id: 1 }, children: [], postTags: [{ post: { id: post?.id } }] },
  ]);
  const users = await db.query.users.findMany({
    with: {
      notes: true,
      userNotes: true,
      posts: true,
      profile: true,
      followerFollows: { with: { followed: true } },
      followedFollows: { with: { follower: true } },
    },
    orderBy: (user) => user.id,
  });
  expect(users).toMatchObject([
    { notes: { id: 2 }, userNotes: [{ id: 1 }], profile: { id: 1 }, followerFollows: [{ followed: { id: 2 } }] },
    { profile: null, followerFollows: [], followedFollows: [{ follower: { id: 1 } }] },
    { posts: [{ id: post?.id }] },
  ]);
  // @ts-expect-error: a user may have no profile
  users.map((user) => () => user.profile.id);
  // @ts-expect-error: there is no such relation
  db.query.users.findMany({ with: { tags: true } });
});

test("in a tenant", async () => {
  await createTenant("acme");
  await withTenant("acme", async () => {
    await run(\`
      insert into "$tenant".projects default values;
      insert into "$tenant".project_members (project_id, user_id, role) select id, 2, 'lead' from "$tenant".projects\`);
    const projects = await db.query.projects.findMany({
      with: { tasks: true, projectMembers: { with: { user: { with: { projectMembers: true } } } } },
    });
    expect(projects).toMatchObject([
      { tasks: [], projectMembers: [{ user: { id: 2, projectMembers: [{ role: "lead" }] } }] },
    ]);
  });
});

test("a join table's key, index and columns", async () => {
  const indexes = await run("select indexdef from pg_indexes where tablename = 'post_tags' order by 1");
  expect(indexes.map((row) => String(row["indexdef"]).replace(/INDEX.*btree /, ""))).toEqual([
    "CREATE (tag_id)",
    "CREATE UNIQUE (post_id, tag_id)",
  ]);
  expect(await db.query.postTags.findFirst()).not.toHaveProperty("id");
});

test("deleting", async () => {
  await expect(run("delete from tags where id = 2")).rejects.toMatchObject({ type: "CONFLICT" });
  await run("delete from tags where id = 1");
  expect(await db.query.tags.findMany()).toMatchObject([{ id: 2, parentId: null }]);
  await run("delete from users where id in (2, 3)");
  expect(await db.query.posts.findMany()).toEqual([]);
  expect(await db.query.postTags.findMany()).toEqual([]);
  expect(await db.query.follows.findMany()).toEqual([]);
  expect(await db.query.notes.findMany()).toMatchObject([{ postId: null }]);
  await run("delete from notes");
  await expect(run("delete from users")).rejects.toMatchObject({ type: "CONFLICT" });
});
`;

test("generated tables can be queried from both sides, with types, and no other file is edited", async () => {
  const cwd = emptyApp({
    "schema/users.ts": USERS,
    "nuncio.gen.ts": "",
    "nuncio.config.ts": 'export default { defaults: "0.2" };\n',
    "biome.json": BIOME.replace('"!node_modules"', '"!node_modules", "!queries.test.ts"'),
  });
  let printed = "";
  for (const line of COMMANDS) printed += await expectToPass(cwd, BIN, "generate", ...line.split(" "));
  expect(printed).toMatch(/Created schema\/posts.test.ts\nUpdated nuncio.gen.ts/);
  expect(printed).toContain("db.query: posts.author, users.posts.");
  expect(printed).toMatch(/_create_notes.sql\n.*_create_notes.tenant.sql\n/s);
  expect(readFileSync(join(cwd, "schema/users.ts"), "utf8")).toBe(USERS);

  writeFileSync(join(cwd, "queries.test.ts"), QUERIES);
  await expectLintAndTypes(cwd);
  expect(await expectToPass(cwd, "test", "--timeout=30000")).toContain(`across ${COMMANDS.length + 1} files`);
}, 180_000);

async function plan(root: string, line: string, join = false) {
  const [name = "", ...fields] = line.split(" ");
  return planTable({ name, fields, join }, await readProject(root, await loadApp({ root })));
}

test.each([
  ["likes user:references", "likes.user, users.userLikes"],
  ["cars driver driverId:references:users", "cars.driverRow, users.cars"],
  ["staff manager:references:staff?", "staff.manager, staff.managerStaff"],
  ["addresses user:references:unique", "addresses.user, users.address"],
  ["steps then:references:users", "steps.thenValue, users.steps"],
])("the relations of %s are %s", async (line, names) => {
  expect((await plan(emptyApp({ "schema/users.ts": USERS }), line)).next.at(-1)).toContain(`: ${names}.`);
});

test("--force writes the same relations again, and none that another file declares", async () => {
  const cwd = emptyApp({ "schema/users.ts": USERS });
  const generate = async (): Promise<string> => {
    await expectToPass(cwd, BIN, "generate", "table", "cars", "user:references:unique", "--force");
    return readFileSync(join(cwd, "schema/cars.ts"), "utf8");
  };
  const first = await generate();
  writeFileSync(join(cwd, "schema/index.ts"), 'export * from "./cars.ts";');
  expect(await generate()).toBe(first);

  writeFileSync(
    join(cwd, "schema/relations.ts"),
    `import { relations } from "drizzle-orm";
    import { cars } from "./cars.ts";
    import { users } from "./users.ts";
    export const own = relations(cars, ({ one }) => ({ driver: one(users, { fields: [cars.userId], references: [users.id] }) }));`,
  );
  expect(await generate()).not.toContain("relations");
});

test.each([
  ["a user:references", "exactly two references, and this one has 1"],
  ["a user:references project:references b:references:users", "this one has 3"],
  ["a user:references? project:references", '"userId" is part of the join table\'s primary key'],
  ["a id:uuid user:references project:references", 'has no "id"'],
  ["a user:references b:references:a", "the join table itself"],
])("the join table %s is refused", async (line, reason) => {
  await expect(plan(emptyApp({ "schema/users.ts": USERS }), line, true)).rejects.toThrow(reason);
});
