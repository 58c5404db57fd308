import { expect, test } from "vitest";
import { withoutSetting, withSetting } from "./config-text.ts";

const plugins = { key: "plugins", exportName: "added", file: "security.ts" };
const configOf = (body) =>
  `import { defineConfig } from "nuncio";\n\nexport default defineConfig({${body}});\n`;
const evaluate = (text) =>
  new Function("defineConfig", "added", text.replace(/^import .*/gm, "").replace("export default", "return"))(
    (config) => config,
    ["new"],
  );

test.each([
  ["", { plugins: ["new"] }],
  [' plugins: ["old"] ', { plugins: ["new", "old"] }],
  [
    '\n  // plugins: [],\n  web: { plugins: [], host: "plugins: [" },\n',
    { plugins: ["new"], web: { plugins: [], host: "plugins: [" } },
  ],
])("a setting joins what the config has: %j", (body, expected) => {
  const text = withSetting(configOf(body), plugins);
  expect(text).toContain('import { added } from "./security.ts";');
  expect(evaluate(text)).toEqual(expected);
  expect(withSetting(text, plugins)).toBe(text);
  expect(withoutSetting(text, "added")).not.toContain("added");
});

test.each([" plugins ", " plugins: mine() ", " ...base ", ' "plugins": [] ', " web: added "])(
  "a config that it cannot be sure of is left alone: %j",
  (body) => expect(withSetting(configOf(body), plugins)).toBeUndefined(),
);
