import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { parse } from "yaml";
import { nuncio } from "../../../cli/spawn.fixture.ts";
import { Apps, EXAMPLES, filesOf, template } from "../apps.fixture.ts";
import { formatReport, runImport } from "../index.ts";

const apps = new Apps();
afterAll(() => apps.remove());

const PETS = readFileSync(join(EXAMPLES, "3.0/json/petstore-expanded.json"), "utf8");
const edited = (change) => JSON.stringify(((document) => change(document) ?? document)(JSON.parse(PETS)));
const newApp = (files) => apps.create({ "api.json": PETS, ...files });
const run = (root, more) => runImport({ root, document: join(root, "api.json"), ...more });
const pathsOf = ({ changes }, outcome) =>
  changes.filter((each) => each.outcome === outcome).map(({ path }) => path);
const configWith = (body) =>
  `import { defineConfig } from "nuncio";\nexport default defineConfig({ ${body} });\n`;

test("two apps get the same files, and a second run changes none", async () => {
  const [one, other] = [newApp(), newApp()];
  await run(one);
  await run(other);
  expect(Object.keys(filesOf(one))).toContain("services/pets.ts");
  expect(filesOf(one)).toEqual(filesOf(other));
  const again = await run(one);
  expect(again.changes.filter(({ outcome }) => outcome !== "unchanged")).toEqual([]);
  expect(filesOf(one)).toEqual(filesOf(other));
});

test("a later run follows the document, and keeps and reports an edited file", async () => {
  const root = newApp();
  await run(root);
  appendFileSync(join(root, "services/pets.ts"), "// Mine.\n");
  const before = filesOf(root);
  writeFileSync(join(root, "models/components.ts"), before["models/components.ts"].replaceAll("\n", "\r\n"));
  writeFileSync(join(root, "api.json"), PETS.replace('"tag": {', '"colour": { "type": "string" }, "tag": {'));
  await expect(run(root, { resume: true })).rejects.toThrow("have changed since the last run");

  const result = await run(root);
  expect(pathsOf(result, "kept")).toEqual(["services/pets.ts"]);
  expect(formatReport(result, false)).toMatch(/Kept as you edited them.*\n {2}services\/pets.ts/);
  expect(formatReport(result, false)).toMatch(/behind the document.*\n {2}services\/pets.ts/);
  const after = filesOf(root);
  expect(after["services/pets.ts"]).toBe(before["services/pets.ts"]);
  expect(after["models/components.ts"]).toContain("colour");
  expect(
    pathsOf(result, "created")
      .map((path) => after[path])
      .join(),
  ).toContain('ADD COLUMN "colour"');

  writeFileSync(join(root, "api.json"), PETS.replaceAll('"/pets', '"/cats'));
  expect(pathsOf(await run(root, { from: 5, to: 5 }), "stale")).toEqual(["actions/pets.ts"]);
});

test("a dry run names the files that a run writes, and writes nothing", async () => {
  const root = newApp();
  const before = filesOf(root);
  const planned = await run(root, { dryRun: true });
  expect(filesOf(root)).toEqual(before);
  expect(planned.changes).toEqual((await run(root)).changes);
});

test("a dry run plans no migration against a table that the owner has edited", async () => {
  const root = newApp();
  await run(root);
  appendFileSync(join(root, "schema/pets.ts"), "// Mine.\n");
  writeFileSync(join(root, "api.json"), PETS.replace('"tag": {', '"colour": { "type": "string" }, "tag": {'));
  const planned = await run(root, { dryRun: true });
  expect(pathsOf(planned, "created")).toEqual([]);
  expect(planned.changes).toEqual((await run(root)).changes);
});

test.each([
  ["integer", "{ userId: Number(sub) }"],
  ["uuid", "{ userId: sub }"],
])("a token signs in a user of the app's own table, whose id is of the type %s", async (type, session) => {
  const root = newApp({
    "schema/people.ts": `import { pgTable, ${type} } from "drizzle-orm/pg-core";
      export const people = pgTable("users", { id: ${type}().primaryKey() });`,
    "api.json": edited((document) => {
      document.components.securitySchemes = { login: { type: "http", scheme: "bearer" } };
      document.security = [{ login: [] }];
    }),
  });
  await run(root, { from: 8, to: 8 });
  expect(filesOf(root)["security.ts"]).toContain(session);
});

test("a run that failed is resumed from that phase, to the same result", async () => {
  const [root, whole] = [newApp(), newApp()];
  mkdirSync(join(root, "services/pets.ts"), { recursive: true });
  await expect(run(root)).rejects.toThrow(/Phase 6, Services, failed.*\n.*--resume/);
  const { phases } = JSON.parse(filesOf(root)["openapi-import.json"]);
  expect(phases).toMatchObject({ "5 Actions": "done", "6 Services": "failed", "7 Models": "pending" });

  rmSync(join(root, "services"), { recursive: true });
  const ran = [];
  await run(root, { resume: true, onPhase: (number, _name, changes) => changes && ran.push(number) });
  expect(ran).toEqual([1, 6, 7, 8, 9, 10]);
  await run(whole);
  expect(filesOf(root)).toEqual(filesOf(whole));
});

test("the options shape the app, and its own files and routes are left to it", async () => {
  const options = `{ prefix: "/v1", title: "Zoo", cors: ["https://zoo.example"], rateLimit: { max: 5, window: 1000 } }`;
  const root = newApp({
    "nuncio.config.ts": configWith(`openapi: { import: ${options} }`),
    "actions/pets.ts": `export class Mine { name = "pet:list"; web = { route: "/pets", method: "GET", prefix: "/v1" }; run() {} }`,
  });
  const { notes } = await run(root);
  expect(notes.map(({ message }) => message).join()).toContain(
    'taken by the action "pet:list" in actions/pets.ts',
  );
  const { settings, registry } = await apps.load(root);
  expect(settings).toMatchObject({
    web: { allowedOrigins: ["https://zoo.example"] },
    openapi: { info: { title: "Zoo" } },
  });
  expect(settings.middleware).toHaveLength(1);
  expect(registry.list().map(({ name, route }) => `${name} ${route.path}`)).toContain(
    "apiPet:view /v1/pets/:id",
  );
});

test("deployment files gain the variables that the code reads, and lose nothing", async () => {
  const root = newApp({
    "compose.yaml": `# Mine.\n${template("compose.yaml").replace("{{mailVariables}}", "")}`,
    "api.json": edited((document) => {
      document.components.securitySchemes = { login: { type: "http", scheme: "bearer" } };
      document.security = [{ login: [] }];
    }),
  });
  const { pending } = await run(root, { from: 10, to: 10 });
  const files = filesOf(root);
  expect(pending).toEqual([2, 3, 4, 5, 6, 7, 8, 9]);
  expect(files["compose.yaml"]).toMatch(/^# Mine/);
  const variables = Object.keys(parse(files["compose.yaml"]).services.app.environment);
  expect(variables).toEqual(expect.arrayContaining(["LOGIN_SECRET", "APP_SECRET"]));
  expect(files[".env.example"]).toContain("# LOGIN_SECRET=");
  expect(files.Dockerfile).not.toContain("{{");
  expect((await run(root, { from: 10, to: 10 })).changes).toEqual([]);
});

test("the command shows each phase, and writes nothing for a broken document", async () => {
  const root = newApp({ "broken.json": PETS.replace("schemas/NewPet", "schemas/NewPt") });
  const before = filesOf(root);
  const [broken, usage] = await Promise.all([
    nuncio(["openapi", "import", "broken.json"], { cwd: root }),
    nuncio(["openapi", "import", "api.json", "--only-phase", "11"], { cwd: root }),
  ]);
  expect([broken.code, usage.code]).toEqual([1, 2]);
  expect(broken.stderr).toMatch(/^broken.json:\d+:\d+, at .*points at nothing/);
  expect(filesOf(root)).toEqual(before);

  const { code, stdout, stderr } = await nuncio(["openapi", "import", "api.json"], { cwd: root });
  expect(code, stderr).toBe(0);
  expect(stderr.match(/\[\d+\/10\]/g)).toHaveLength(10);
  expect(stdout).toContain("4 operations, 1 table.");
});
