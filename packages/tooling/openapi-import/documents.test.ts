import { join } from "node:path";
import * as fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { Apps, EXAMPLES, filesOf } from "./apps.fixture.ts";

const apps = new Apps();
afterAll(() => apps.remove());

/** bench/openapi-corpus.ts has them all. */
const SLICE = ["3.0/json/schema-circular.json", "3.0/yaml/polymorphism.yaml", "3.1/json/train-travel.json"];

const PAYLOAD = "globalThis.documentRan = true";
const WORDS =
  `class default then constructor __proto__ toString z api Date Record id ID pet Pet PET pets 2fa 日本 é
  params row eq components index a-b a_b aB .. ../../outside C:\\outside`.split(/\s+/);
const ESCAPES = [
  "*/ @ /*",
  '"; @; "',
  "'; @; '",
  "`; @; `",
  "$" + "{@}",
  "\n@\n",
  "\r@",
  "\u2028@",
  "/; @; /",
  "\\",
];
const hostile = fc.oneof(
  fc.constantFrom(...WORDS),
  fc.constantFrom(...ESCAPES.map((each) => each.replace("@", PAYLOAD))),
  fc.string({ unit: "grapheme", minLength: 1, maxLength: 80 }),
);

/** Four resources, in which every name and every text is one of `texts`. */
function documentOf(texts) {
  const queue = [...texts];
  const next = () => queue.shift();
  const document = {
    openapi: "3.1.0",
    info: { title: next(), version: next(), description: next() },
    paths: {},
  };
  const [schemas, securitySchemes] = [{}, {}];
  for (let count = 0; count < 4; count++) {
    const [name, scheme, key] = [next(), next(), next().replace(/[/{}]/g, "") || "id"];
    const path = `/${next().replace(/[\s/?#*{}:]|^\.+$/g, "-")}`;
    const text = () => ({ type: "string", description: next(), default: next(), examples: [next()] });
    const properties = {
      [key]: { type: "string" },
      [next()]: text(),
      [next()]: text(),
      [next()]: { enum: [next(), next()] },
    };
    Object.defineProperty(schemas, name, {
      value: { title: next(), properties },
      enumerable: true,
      configurable: true,
    });
    Object.defineProperty(securitySchemes, scheme, {
      value: { type: "http", scheme: "bearer", description: next() },
      enumerable: true,
      configurable: true,
    });
    const schema = {
      $ref: `#/components/schemas/${encodeURIComponent(name.replaceAll("~", "~0").replaceAll("/", "~1"))}`,
    };
    const body = { description: next(), content: { "application/json": { schema } } };
    const operation = (more) => ({
      operationId: next(),
      summary: next(),
      tags: [next()],
      responses: { 200: body },
      ...more,
    });
    const parameters = [{ name: next(), in: "query", description: next(), schema: { type: "string" } }];
    document.paths[path] = {
      get: { parameters },
      post: operation({ requestBody: body, security: [{ [scheme]: [next()] }] }),
    };
    document.paths[`${path}/{${key}}`] = {
      get: operation(),
      patch: operation({ requestBody: body }),
      delete: {},
    };
    document.paths[`${path}/{${key}}/run`] = { post: operation({ parameters }) };
  }
  return JSON.stringify({ ...document, components: { schemas, securitySchemes } });
}

test("public and hostile documents give apps that load and type-check, in which their text is only text", async () => {
  const samples = await fc.sample(fc.array(hostile, { minLength: 150, maxLength: 150 }), {
    seed: 9,
    numRuns: 6,
  });
  const made = samples.map((texts) => join(apps.create({ "api.json": documentOf(texts) }), "api.json"));
  const verdicts = await apps.judge([...SLICE.map((path) => join(EXAMPLES, path)), ...made]);
  expect(verdicts.filter(({ outcome }) => outcome !== "app")).toEqual([]);
  expect(globalThis.documentRan).toBeUndefined();

  const files = Object.entries(filesOf(apps.folder)).filter(([path]) => path !== "tsconfig.json");
  // It renames the payload wherever that is code, run or not, and leaves strings and comments alone.
  const transpiler = new Bun.Transpiler({ loader: "ts", define: { "globalThis.documentRan": "ranAsCode" } });
  for (const [path, content] of files) {
    expect(path).toMatch(/^app\d+(-loaded)?\/(?:[a-z]+\/)*[\w.-]+$/);
    if (!path.endsWith(".ts")) continue;
    expect(transpiler.transformSync(content), path).not.toContain("ranAsCode");
  }
  expect(transpiler.transformSync(`${PAYLOAD};`)).toContain("ranAsCode");
  expect(files.some(([path, content]) => path.includes("/actions/") && content.includes(PAYLOAD))).toBe(true);
});
