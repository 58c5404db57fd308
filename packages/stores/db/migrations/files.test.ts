import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../../../../tests/temporary-folder.fixture.ts";
import { readMigrations } from "./files.ts";

function folderWith(files) {
  const dir = temporaryFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(dir, name), content);
  return dir;
}

test("a missing folder has no migrations", async () => {
  expect(await readMigrations(join(temporaryFolder(), "none"))).toEqual([]);
});

test("files are paired and sorted by number, and others are ignored", async () => {
  const files = { "10_b.sql": "b", "2_a.sql": "a", "2_a.down.sql": "-a", "._2_a.sql": "x", "notes.md": "x" };
  expect(await readMigrations(folderWith(files))).toEqual([
    { name: "2_a", up: "a", down: "-a" },
    { name: "10_b", up: "b", down: undefined },
  ]);
});

test.each([
  ["a BOM and CRLF", Buffer.from("\uFEFFselect\r\n'é';\r\n")],
  ["UTF-16LE", Buffer.from("\uFEFFselect\r\n'é';\r\n", "utf16le")],
  ["UTF-16BE", Buffer.from("\uFEFFselect\n'é';\n", "utf16le").swap16()],
])("a file with %s reads as the clean one", async (_, bytes) => {
  expect(await readMigrations(folderWith({ "1_a.sql": bytes }))).toEqual([
    { name: "1_a", up: "select\n'é';\n" },
  ]);
});

test.each([["latin1"], ["utf16le"]])("unmarked %s is refused by name", async (encoding) => {
  const dir = folderWith({ "1_a.sql": Buffer.from("select 'é';", encoding) });
  await expect(readMigrations(dir)).rejects.toThrow(/1_a\.sql.*UTF-8/);
});
