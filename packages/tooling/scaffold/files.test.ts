import { existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { copyOf } from "../../cli/spawn.fixture.ts";
import { writeFiles } from "./files.ts";

const file = (path: string) => ({ path, content: "new" });

test("one taken path stops them all, unless forced", () => {
  const root = copyOf(undefined, { "b.ts": "old" });
  const files = [file("deep/er/a.ts"), file("b.ts")];
  expect(() => writeFiles(root, files)).toThrow("would overwrite b.ts");
  expect(existsSync(join(root, "deep"))).toBe(false);
  writeFiles(root, files, { force: true });
  expect(files.map(({ path }) => readFileSync(join(root, path), "utf8"))).toEqual(["new", "new"]);
});

test("a write that fails undoes those before it", () => {
  const root = copyOf(undefined, { "b.ts": "old" });
  const files = [file("b.ts"), file("deep/a.ts"), file("deep/a.ts/c.ts")];
  expect(() => writeFiles(root, files, { force: true })).toThrow();
  expect(readdirSync(root).sort()).toEqual(["b.ts", "node_modules"]);
  expect(readFileSync(join(root, "b.ts"), "utf8")).toBe("old");
});

test.each(["../other/a.ts", "linked/a.ts", "link.ts"])(
  "%s is refused, as it leads out of the root",
  (path) => {
    const parent = copyOf(undefined, { "app/keep": "", "other/a.ts": "old" });
    symlinkSync(join(parent, "other"), join(parent, "app/linked"));
    symlinkSync(join(parent, "other/a.ts"), join(parent, "app/link.ts"));
    expect(() => writeFiles(join(parent, "app"), [file(path)], { force: true })).toThrow(
      `Cannot write ${path}`,
    );
    expect(readFileSync(join(parent, "other/a.ts"), "utf8")).toBe("old");
  },
);
