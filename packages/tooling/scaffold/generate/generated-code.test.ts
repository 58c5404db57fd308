import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { loadApp } from "../../../app/index.ts";
import { BIN } from "../../../cli/spawn.fixture.ts";
import { typesFileOf } from "../../typegen/index.ts";
import { writeFiles } from "../files.ts";
import { BIOME, emptyApp, expectLintAndTypes, expectToPass } from "./app.fixture.ts";
import { type GeneratorKind, generators } from "./generators.ts";
import type { Request } from "./plan.ts";
import { readProject } from "./project.ts";

async function generateIn(root: string, kind: GeneratorKind, request: Request): Promise<void> {
  const project = await readProject(root, await loadApp({ root }));
  writeFiles(root, (await generators[kind](request, project)).files);
}

const fields = (text: string): string[] => text.split(/\s+/);
const VALUES = `a b:text c:int d:number e:bigint f:boolean? g:date h:uuid i:email j:json k:enum:draft,live
  l:string[] m:date[]? n:bigint[] o:json[] p:enum[]:x,y constructor? toString then 2fa:int first-name`;

test("every kind is well formatted without Biome, passes lint and tsc, and passes its own test", async () => {
  const root = emptyApp();
  const requests: [GeneratorKind, Request][] = [
    ["action", { name: "ping", description: "Answers." }],
    ["action", { name: "post:find", fields: fields(VALUES), route: "GET /posts/:c/*path" }],
    [
      "action",
      { name: "post:add", fields: fields(`${VALUES} s:secret t:file u:file[]?`), route: "post /posts" },
    ],
    ["action", { name: "post-add", fields: fields("token:secret? apiKey pin:int credentials:json") }],
    ["task", { name: "mail", fields: fields(`${VALUES} s:secret[]`), queue: "mail" }],
    ["task", { name: "prune", fields: ["days:int?"], every: "2h" }],
    ["task", { name: "report", cron: "30 4 * * *", timezone: "Europe/Oslo" }],
    ["channel", { name: "room:*", description: "A room." }],
    ["middleware", { name: "audit" }],
    ["initializer", { name: "search-index" }],
    ["plugin", { name: "metrics" }],
    ["table", { name: "users", fields: fields("id:uuid email:email:unique role:enum:member,admin") }],
    ["table", { name: "text", fields: fields("id:bigint user:references parent:references:text?") }],
    [
      "table",
      {
        name: "BlogPosts",
        fields: fields(`${VALUES} rank:int:index text:references author:references:users`),
      },
    ],
    ["table", { name: "relations", fields: fields("user:references:unique") }],
    ["table", { name: "one", fields: fields("relation:references:onDelete=cascade") }],
    ["table", { name: "many", fields: fields("one:references user:references"), join: true }],
    ["resource", { name: "notes", fields: fields(`${VALUES} author:references:users`) }],
    ["resource", { name: "stamps", fields: fields("id:bigint at:date price:money") }],
    ["resource", { name: "locks", fields: fields("owner:references:users passwordHash:text") }],
    [
      "resource",
      {
        name: "hooks",
        fields: fields(
          "assignee:references:users createdBy:references:users? url apiKey pin:int? credentials:json",
        ),
      },
    ],
    ["resource", { name: "tags", fields: fields("hook:references label") }],
    ["resource", { name: "replies", fields: fields("note:references user:references body") }],
    ["resource", { name: "drafts", fields: fields("userId:bigint at:date") }],
  ];
  for (const [kind, request] of requests) await generateIn(root, kind, request);
  writeFileSync(join(root, "biome.json"), BIOME);
  writeFileSync(
    join(root, "nuncio.config.ts"),
    'import { metrics } from "./plugins/metrics.ts";\n\nexport default { defaults: "0.2", plugins: [metrics()] };\n',
  );

  (await typesFileOf(await loadApp({ root }))).write();
  await expectLintAndTypes(root);
  await expectToPass(root, BIN, "db", "generate");
  expect(await expectToPass(root, "test", "--timeout=30000")).toContain(`across ${requests.length} files`);
});

const AWKWARD =
  fields(`2fa 1e3 007 class default await eval Action ActionParams Date File Object Promise z api app
  params probe test expect secret index table constructor toString hasOwnProperty then undefined NaN type as
  userId user_id user-id UserId USER_ID a1 a_1 ${"long".repeat(12)}`);

test("any legal name gives code that passes lint and tsc, and an app that loads", async () => {
  const sample = <Value>(arbitrary: fc.Arbitrary<Value>, numRuns: number) =>
    fc.sample(arbitrary, { seed: 3, numRuns });
  const names = [
    ...new Set([...AWKWARD, ...(await sample(fc.stringMatching(/^[A-Za-z0-9][\w:-]{0,20}$/), 15))]),
  ];
  const fieldName = fc.oneof(
    fc.constantFrom(...AWKWARD),
    fc.stringMatching(/^[_$]{0,2}[A-Za-z0-9][\w$-]{0,9}$/),
  );
  const type = fc.constantFrom(...fields("string int? date[] bigint json enum:1,a-b boolean uuid[]?"));
  const field = fc.tuple(fieldName, type);
  const fieldLists = await sample(
    fc.uniqueArray(field, { maxLength: 5, selector: ([name]) => name }),
    names.length,
  );
  const descriptions = await sample(fc.string({ unit: "binary" }), names.length);

  const root = emptyApp({ "biome.json": BIOME });
  const project = await readProject(root, undefined);
  const known = { action: project.actions, channel: project.channels, initializer: project.initializers };
  for (const [index, name] of names.entries()) {
    const request = {
      name: name === "test" ? "Test" : name,
      fields: fieldLists[index]?.map((parts) => parts.join(":")) ?? [],
      description: `\${a} "*/ ${descriptions[index]}`,
    };
    for (const kind of ["action", "channel", "initializer"] as const) {
      const { files } = await generators[kind](request, project);
      writeFiles(root, files);
      known[kind].push({ name: request.name, source: files[0].path });
    }
    const columns = request.fields.filter((text) => text.length < 30 && !/enum/.test(text)).slice(0, 2);
    const table = { name: name.replaceAll(":", "_"), fields: [...new Set([...columns, "constructor?"])] };
    // These take names that differ only in case or separator as one.
    for (const kind of ["middleware", "plugin", "table"] as const) {
      writeFiles(root, (await generators[kind](kind === "table" ? table : { name }, project)).files, {
        force: true,
      });
    }
  }
  // As the command does, but in one go.
  await expectToPass(
    root,
    "node_modules/@biomejs/biome/bin/biome",
    "check",
    "--write",
    "--linter-enabled=false",
  );

  await expectLintAndTypes(root);
  const app = await loadApp({ root });
  expect(app.registry.list().map(({ name }) => name)).toEqual(project.actions.map(({ name }) => name).sort());
  expect(app.parts.channels.size).toBe(names.length);
});
