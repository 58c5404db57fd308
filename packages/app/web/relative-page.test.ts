import * as fc from "fast-check";
import { expect, test } from "vitest";
import { withRelativeUrls } from "./relative-page.ts";

const KINDS = {
  html: { path: "/", type: "text/html;charset=utf-8" },
  css: { path: "/_page/a-12345678.css", type: "text/css;charset=utf-8" },
  js: { path: "/_page/a-12345678.js", type: "text/javascript;charset=utf-8" },
};

async function rewrite(kind, text) {
  const [file] = await withRelativeUrls(async () => [{ ...KINDS[kind], bytes: Buffer.from(text) }])();
  return Buffer.from(file.bytes).toString();
}

test.each([
  ["html", '<a href="https://other.test/_page/a-12345678.js">/_page/ and <a href="/_page/mine">'],
  ["css", "a { background: url(//other.test/_page/a-12345678.png) }"],
  ["js", 'path.startsWith("/_page/") || fetch("https://other.test/_page/a-12345678.js")'],
])("what the bundler did not write stays as it is, in %s", async (kind, text) => {
  expect(await rewrite(kind, text)).toBe(text);
});

test.each([
  [
    "css",
    "/*# sourceMappingURL=/_page/a-12345678.css.map */",
    "/*# sourceMappingURL=./a-12345678.css.map */",
  ],
  ["js", "//# sourceMappingURL=/_page/a-12345678.js.map", "//# sourceMappingURL=./a-12345678.js.map"],
  ["js", 'import"/_page/b-12345678.js";', 'import"./b-12345678.js";'],
])("%s: %s", async (kind, text, expected) => {
  expect(await rewrite(kind, text)).toBe(expected);
});

test("a file's URL in a script is the same file under the script's prefix", async () => {
  const names = fc.stringMatching(/^[\w .$&'(),:é-]{1,12}$/).map((stem) => `${stem}-a1b2c3d4.png`);
  const sameFile = fc.asyncProperty(names, async (name) => {
    const code = (await rewrite("js", `return"/_page/${name}"`)).replace("import.meta.url", "script");
    const path = new Function("script", code)("https://app.test/shop/_page/a-12345678.js");
    expect(decodeURIComponent(path)).toBe(`/shop/_page/${name}`);
  });
  await fc.assert(sameFile, { seed: 1 });
});
