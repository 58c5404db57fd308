import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { Apps, filesOf } from "../apps.fixture.ts";
import { runImport } from "../index.ts";

const apps = new Apps();
afterAll(() => apps.remove());

/** Imports an API of notes with these text properties, and gives the app's SQL. */
async function migrations(root: string, ...names: string[]): Promise<Record<string, string>> {
  const properties = Object.fromEntries(names.map((name) => [name, { type: "string" }]));
  const content = { "application/json": { schema: { type: "object", properties } } };
  const paths = {
    "/notes": { post: { requestBody: { content }, responses: { 201: { description: "Made", content } } } },
    "/notes/{id}": { get: { summary: "Show a note" } },
  };
  const document = join(root, "api.json");
  writeFileSync(
    document,
    JSON.stringify({ openapi: "3.0.3", info: { title: "Notes", version: "1" }, paths }),
  );
  await runImport({ root, document, onPhase() {} });
  return Object.fromEntries(Object.entries(filesOf(root)).filter(([path]) => path.endsWith(".sql")));
}

test("a changed document adds a migration, and an unchanged one adds none", async () => {
  const root = apps.create();
  const first = await migrations(root, "body");
  expect(first).toEqual({
    "migrations/20260101000000_openapi_import.sql": expect.stringContaining('CREATE TABLE "notes"'),
    "migrations/20260101000000_openapi_import.down.sql": expect.stringContaining('DROP TABLE "notes"'),
  });
  expect(await migrations(root, "body")).toEqual(first);
  expect(await migrations(root, "body", "pinnedBy")).toEqual({
    ...first,
    "migrations/20260101000001_openapi_import.sql": 'ALTER TABLE "notes" ADD COLUMN "pinned_by" text;\n',
    "migrations/20260101000001_openapi_import.down.sql": 'ALTER TABLE "notes" DROP COLUMN "pinned_by";\n',
  });
});

test("what may be a rename is not guessed at", async () => {
  const root = apps.create();
  await migrations(root, "body");
  await expect(migrations(root, "text")).rejects.toThrow("notes.body removed; notes.text added");
});

test("columns are named as the option says, whatever the properties are called", async () => {
  const config = 'export default { openapi: { import: { columns: "camelCase" } } };\n';
  const made = await migrations(
    apps.create({ "nuncio.config.ts": config }),
    "due_date",
    "due-date",
    "xmin",
    '2"; --',
  );
  const columns = made["migrations/20260101000000_openapi_import.sql"]?.match(/(?<=^ {2}")\w+/gm);
  expect(columns).toEqual(["id", "dueDate", "dueDate2", "xmin2", "field2"]);
});
