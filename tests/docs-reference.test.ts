import { expect, test } from "vitest";
import { describeFailure } from "../packages/cli/failure.ts";
import { Defaults, ErrorType, TypedError } from "../packages/core/index.ts";
import { HTTP_STATUS } from "../packages/transports/web/http/conventions.ts";
import { packageOf } from "../scripts/import-rules.ts";
import { listApp } from "../scripts/surface/app.ts";
import { commandLinesIn, flagsIn, grammarOf, isGroup, unknownIn } from "./command-lines.fixture.ts";
import { blocksOf, codeSpansIn, pages, proseOf, root, tableOf, textOf } from "./manual.fixture.ts";

const surface = Object.fromEntries(await listApp(root));
const grammar = grammarOf(surface["Commands and flags"]);
const TEMPLATES = "packages/tooling/scaffold/new/templates";

const sources = [
  ...pages.flatMap((page) => blocksOf(page).map(({ code }) => code)),
  ...["example/actions/*.ts", `${TEMPLATES}/*/actions/*`]
    .flatMap((pattern) => [...new Bun.Glob(pattern).scanSync(root)])
    .map(textOf),
];

/** Read from the text of the examples that define the action, since they are not run. */
function inputsOf(action) {
  const crud = action.replace(/:(list|view|create|update|delete)$/, "");
  const text = sources
    .filter((code) => code.includes(`name = "${action}"`) || code.includes(`crudActions(${crud},`))
    .join("\n");
  if (!text) return undefined;
  return [
    ...(text.match(/\w+(?=: )/g) ?? []),
    ...(text.includes("paginationInputs") ? ["page", "limit"] : []),
    ...(/filterInputs|filterable/.test(text) ? ["filter", "sort"] : []),
  ];
}

const mistakesIn = (script) => commandLinesIn(script).flatMap((line) => unknownIn(line, grammar, inputsOf));

test("every command, action and flag that the manual shows exists", () => {
  const scripts = [...pages, `${TEMPLATES}/base/README.md.template`].flatMap((page) =>
    [
      ...blocksOf(page).flatMap(({ language, code }) => (language === "sh" ? [code] : [])),
      ...codeSpansIn(proseOf(page)),
    ].map((script) => ({ page, script, unknown: mistakesIn(script) })),
  );
  expect(scripts.flatMap(({ script }) => commandLinesIn(script)).length).toBeGreaterThan(100);
  expect(scripts.filter(({ unknown }) => unknown.length > 0)).toEqual([]);
});

test.each([
  ["nuncio strat", "strat"],
  ["bun nuncio db migrat", "migrat"],
  ["PORT=1 nuncio start --no-wokers &", "--no-wokers"],
  ["bun dist/app.js db seed --steps 2", "--steps"],
  [`nuncio --as '{"a": 1}' messages:list --limt 5`, "--limt"],
  ['echo "$(npm run -s cli -- enqueue messages:lost)"', "messages:lost"],
])("that check finds the mistake in %s", (script, mistake) => {
  expect(mistakesIn(script)).toEqual([mistake]);
});

test("the table of commands lists every command, and no other", () => {
  const usages = tableOf("docs/reference/cli.md", "command").flatMap(([cell]) => codeSpansIn(cell));
  const commands = [...grammar.keys()].filter((command) => command && !isGroup(grammar, command));
  expect(usages.map((usage) => /^[a-z ]+/.exec(usage)[0].trim()).sort()).toEqual(commands.sort());
  expect(usages.flatMap((usage) => unknownIn(usage, grammar, inputsOf))).toEqual([]);
});

test("the manual names every flag", () => {
  const named = pages.flatMap((page) => flagsIn(textOf(page)));
  expect([...grammar.values()].flat().filter((flag) => !named.includes(flag))).toEqual([]);
});

test("the table of errors gives every type with its status and exit code", () => {
  const exitCodeOf = (type) => describeFailure(new TypedError({ type, message: "" }), {}).exitCode;
  expect(tableOf("docs/guides/errors.md", "type").map((row) => row.slice(0, 3))).toEqual(
    Object.values(ErrorType).map((type) => [`\`${type}\``, `${HTTP_STATUS[type]}`, `${exitCodeOf(type)}`]),
  );
});

const variables = tableOf("docs/reference/settings.md", "variable").flatMap(([names, sets]) =>
  codeSpansIn(names).map((name) => ({ name, setting: /^`(\w+\.\w+)`/.exec(sets)?.[1] })),
);
const settings = tableOf("docs/reference/settings.md", "setting").map(([name, shown]) => [
  codeSpansIn(name)[0],
  shown,
]);

test("the table of variables lists every one with its setting, and no other", () => {
  const listed = variables.map(({ name, setting }) => (setting ? `${name} sets ${setting}` : name));
  expect(listed.sort()).toEqual(surface["Environment variables"]);
});

test("the settings page lists every setting, and no other", () => {
  const listed = [...settings.map(([name]) => name), ...variables.flatMap(({ setting }) => setting ?? [])];
  const paths = surface["Settings"].map((line) => line.split(":")[0]);
  const covers = (name, path) => `${path}.`.startsWith(`${name}.`);
  expect(paths.filter((path) => !listed.some((name) => covers(name, path)))).toEqual([]);
  expect(listed.filter((name) => !paths.some((path) => covers(name, path)))).toEqual([]);
});

test("the settings page gives each default as the code has it", () => {
  const UNITS = { s: 1000, hour: 3_600_000, day: 86_400_000, days: 86_400_000, MiB: 2 ** 20 };
  const read = (shown) => {
    const [, digits, unit] = /^([\d,]+) ?(\w+)?$/.exec(shown) ?? [];
    if (!digits) return shown.replace(/[`"]/g, "");
    return String(Number(digits.replaceAll(",", "")) * (unit ? UNITS[unit] : 1));
  };
  const defaultsOf = (name) =>
    surface["Settings"]
      .filter((line) => line.startsWith(`${name}:`) || line.startsWith(`${name}.`))
      .flatMap((line) => / = "?([^["]+)"?$/.exec(line)?.[1] ?? []);
  const withDefaults = settings.filter(([name]) => defaultsOf(name).length > 0);
  expect(withDefaults.length).toBeGreaterThan(20);
  expect(withDefaults.map(([name, shown]) => [name, shown.split(", ").map(read)])).toEqual(
    withDefaults.map(([name]) => [name, defaultsOf(name)]),
  );
});

test("the upgrade page lists every rule, and no other", () => {
  const listed = tableOf("docs/reference/upgrading.md", "rule").flatMap(([name]) => codeSpansIn(name));
  expect(listed.sort()).toEqual(Object.keys(new Defaults("0.2").rules).sort());
});

test("the architecture page lists every package, and no other", () => {
  const listed = tableOf("docs/internals/architecture.md", "package").flatMap(([names]) =>
    codeSpansIn(names),
  );
  const packages = [...new Bun.Glob("packages/**/index.ts").scanSync(root)].map(packageOf);
  expect(listed.sort()).toEqual([...new Set(packages)].sort());
});
