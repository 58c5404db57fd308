import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { environment } from "../packages/cli/spawn.fixture.ts";
import { parametersOf } from "../scripts/surface/api-reference.ts";
import { root, textOf } from "./manual.fixture.ts";

const generated = join(process.env.TEST_SCRATCH, "surface");
const now = (path) => readFileSync(join(generated, path), "utf8");

beforeAll(async () => {
  const script = join(root, "scripts/update-surface.ts");
  await Bun.$`${process.execPath} ${script} ${generated}`.env(environment()).quiet();
});

test("the exports, commands, flags, settings, variables, routes, metrics and frames are those of the snapshot", () => {
  const advice =
    "If this breaks no program (docs/reference/compatibility.md), record it with `npm run surface`";
  expect(now("tests/public-surface.txt"), advice).toBe(textOf("tests/public-surface.txt"));
});

test("the API reference is that of the doc comments", () => {
  expect(now("docs/reference/api.md"), "Run `npm run surface`").toBe(textOf("docs/reference/api.md"));
});

test("the API reference has a heading for every export", () => {
  const exported = [...now("tests/public-surface.txt").matchAll(/^export \w+ (\w+)(?![\w.])/gm)];
  const reference = now("docs/reference/api.md");
  expect(exported.length).toBeGreaterThan(100);
  expect(
    exported
      .map(([, name]) => name)
      .filter((name) => !new RegExp(`^#### \\[\`${name}[\`( ]`, "m").test(reference)),
  ).toEqual([]);
});

test("a signature gives its parameters' names, whatever their types hold", async () => {
  const { type } = fc.letrec((tie) => ({
    type: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom("string", '"a, (b>"', "Row[]"),
      fc
        .tuple(tie("type"), tie("type"))
        .chain(([a, b]) =>
          fc.constantFrom(
            `Map<${a}, ${b}>`,
            `(x: ${a}, y: ${b}) => ${a}`,
            `{\n a: ${a};\n b: ${b};\n}`,
            `[${a}, ${b}]`,
          ),
        ),
    ),
  }));
  const parameter = fc.tuple(fc.constantFrom("name", "options?", "...items"), type);
  await fc.assert(
    fc.property(type, fc.array(parameter, { maxLength: 4 }), (bound, parameters) => {
      const list = parameters.map((each) => each.join(": ")).join(", ");
      expect(parametersOf(`<T extends ${bound}>(${list}): ${bound};`)).toBe(
        `(${parameters.map(([name]) => name).join(", ")})`,
      );
    }),
    { seed: 1 },
  );
});
