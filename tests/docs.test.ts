import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { blocksOf, manual, pages, proseOf, root, tableOf, textOf } from "./manual.fixture.ts";
import { TSC } from "./tools.fixture.ts";

/** Each `@example` in the doc comments under packages/. Its code is undefined unless it is a fenced ts block. */
function examplesInSource() {
  return [...new Bun.Glob("packages/**/*.{ts,tsx}").scanSync(root)].flatMap((file) => {
    const comments = textOf(file).match(/^ *\/\*\*[\s\S]*?\*\//gm) ?? [];
    return comments
      .flatMap((comment) =>
        comment
          .replace(/^ *(\/\*\*|\*) ?/gm, "")
          .split(/^@example\b/m)
          .slice(1),
      )
      .map((text, index) => ({ file, index, code: /^.*\n+```ts\n([\s\S]+?)^```/m.exec(text)?.[1] }));
  });
}

test("every @example is a fenced ts block", () => {
  const examples = examplesInSource();
  expect(examples.map(({ file }) => file)).toContain("packages/app/api.ts");
  expect(examples.filter(({ code }) => !code)).toEqual([]);
});

test("every TypeScript example, in the manual and in doc comments, type-checks", async () => {
  // Inside the package, so that "nuncio" resolves as it does for the example.
  mkdirSync(join(root, ".nuncio"), { recursive: true });
  const scratch = mkdtempSync(join(root, ".nuncio", "docs-"));
  onTestFinished(() => rmSync(scratch, { recursive: true }));
  const files = [];
  // The tutorial's files import those of a new app. It runs `bun run check` there, and so does its test.
  for (const page of pages.filter((page) => page !== "docs/start/tutorial.md")) {
    for (const [index, { language, code }] of blocksOf(page).entries()) {
      if (language !== "ts") continue;
      const path = /^\/\/ ([\w./-]+\.tsx?)\n/.exec(code)?.[1] ?? `block-${index}.ts`;
      const file = join(scratch, page, path);
      files.push(files.includes(file) ? file.replace(/\.ts/, `.${index}.ts`) : file);
      await Bun.write(files.at(-1), code);
    }
  }
  for (const { file, index, code = "" } of examplesInSource()) {
    files.push(join(scratch, file, `example-${index}.ts`));
    await Bun.write(files.at(-1), code);
  }
  // The README shows an action of the example, among the example's other files.
  cpSync(join(root, "example/schema"), join(scratch, "README.md/schema"), { recursive: true });
  const compilerOptions = { moduleDetection: "force", noUnusedLocals: false, noUnusedParameters: false };
  await Bun.write(
    join(scratch, "tsconfig.json"),
    JSON.stringify({ extends: join(root, "tsconfig.json"), compilerOptions, files, include: [] }),
  );
  const { stdout, exitCode } = await Bun.$`${process.execPath} ${TSC} -p ${scratch}`
    .cwd(root)
    .quiet()
    .nothrow();
  expect(files.length).toBeGreaterThan(pages.length);
  expect([stdout.toString(), exitCode]).toEqual(["", 0]);
});

test.each(pages)("the links of %s lead somewhere", (page) => {
  const anchorsOf = (file) =>
    [...proseOf(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/\]\(.*\)/, "")
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].filter(
    ([, path, anchor]) => {
      const file = path ? join(dirname(page), path) : page;
      return !existsSync(join(root, file)) || (anchor && !anchorsOf(file).includes(anchor));
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});

test("the index lists every other page", () => {
  const index = textOf("docs/README.md");
  expect(manual.filter((page) => !index.includes(`(${relative("docs", page)})`))).toEqual(["docs/README.md"]);
});

test("the manual, with its examples and the API reference, stays under 50,000 words", () => {
  // A table's borders and other lone punctuation are not words.
  const words = manual.flatMap((page) => textOf(page).split(/\s+/)).filter((word) => /\w/.test(word));
  expect(words.length).toBeLessThan(50_000);
});

test("no block escapes the checks by naming its language another way", () => {
  const languages = pages.flatMap((page) => blocksOf(page).map(({ language }) => language));
  expect(
    languages.filter((name) => !["", "ts", "sh", "json", "sql", "html", "promql"].includes(name)),
  ).toEqual([]);
});

test("the README's figures are those of the speed page", () => {
  const measured = tableOf("docs/internals/speed.md", "work").map((row) => [
    ...row.slice(0, 3),
    ...row.slice(-2),
  ]);
  const shown = tableOf("README.md", "work");
  expect(shown).toEqual(
    shown.map(([work, against]) => measured.find((row) => row[0] === work && row[1] === against)),
  );
});
