import * as fc from "fast-check";
import { expect, test } from "vitest";
import { TypedError } from "../../../core/index.ts";
import { parseField } from "./fields.ts";
import { type GeneratorKind, generators } from "./generators.ts";
import type { Request } from "./plan.ts";
import type { Project } from "./project.ts";

const project: Project = {
  testRunner: "bun:test",
  actions: [],
  channels: [],
  initializers: [],
  plugins: [],
  tables: [],
  relations: [],
};

async function plan(line: string, options: Partial<Request> = {}) {
  const [kind, name = "", ...fields] = line.split(" ");
  return generators[kind as GeneratorKind]({ name, fields, ...options }, project);
}

test.each<[string, Partial<Request>, string]>([
  ["action ../up", {}, 'Did you mean "up"?'],
  ['plugin a"b', {}, "cannot name the plugin"],
  ["channel a*b", {}, "cannot name the channel"],
  ["action start", {}, "the name of a nuncio command"],
  ["action a ti'tle", {}, "cannot name a field"],
  ["action a __proto__", {}, "Nuncio drops that key"],
  ["action a b:strnig", {}, 'Did you mean "string"?'],
  ["action a b:money", {}, "is for tables"],
  ["table a b:money[]", {}, "array of money"],
  ["action a b:constructor", {}, "Choose from string, text"],
  ["action a b b:int", {}, "given twice"],
  ["action a b:enum", {}, "needs its values"],
  ["action a b:text:unique", {}, "is for tables"],
  ["action a b:references", {}, "is for tables"],
  ["action a", { route: "/posts" }, "a method and a path"],
  ["action a", { route: "PSOT /posts" }, 'Did you mean "POST"?'],
  ["action a", { route: "GET /api/posts" }, '--route "GET /posts"'],
  ["action a", { route: "GET /posts/{id}" }, "Write a parameter as :name"],
  ["action a id:int?", { route: "GET /posts/:id" }, "part of the path"],
  ["action a b:file", { route: "GET /posts" }, "no body"],
  ["task a b:file", {}, "cannot store the file"],
  ["task a b", { every: "5m" }, "must be optional"],
  ["task a", { every: "5" }, "a whole number and a unit"],
  ["task a", { every: "5m", cron: "* * * * *" }, "not both"],
  ["task a", { cron: "61 * * * *" }, "is not valid"],
  ["task a", { cron: "0 * * * *", timezone: "Mars" }, "IANA"],
  ["table title:text", {}, "comes before its fields"],
  ["table a b:text:uniqe", {}, 'Did you mean "unique"?'],
  ["table a b:unique", {}, "Write b:string:unique"],
  ["table a userId user_id", {}, 'both be the column "userId"'],
  ["table a id:text", {}, "primary key"],
  ["table a xmin:int", {}, "of its own"],
  ["table a password:secret", {}, "Store a hash"],
  ["table a category:references", {}, '"categories", which is not in schema/'],
  ["table a parent:references:a", {}, "nothing to refer to"],
  ["table a b:references:onDelete=set-null", {}, '"b" is required, so onDelete cannot set it to null'],
  ["table a b:references:onDelete=cascde", {}, 'Did you mean "cascade"?'],
  ["table a b:references:onDelete=", {}, "Choose from cascade, restrict, set-null, no-action"],
  ["table a b:references:onDelete=cascade:onDelete=restrict", {}, "onDelete twice"],
  ["table a b:int:onDelete=cascade", {}, "onDelete is for references"],
  ["table a b:references:cascade", {}, "Did you mean onDelete=cascade?"],
  ["table a b:references:users:cascade", {}, "Did you mean onDelete=cascade?"],
  ["table a b:references:users:onDelete:cascade", {}, "as in onDelete=cascade"],
])("%s %j is refused", async (line, options, reason) => {
  await expect(plan(line, options)).rejects.toThrow(reason);
});

test("a route's params become inputs, and a secret is marked and not sent back", async () => {
  const [{ content }] = (await plan("action a n:int token:secret?", { route: "PUT /a/:slug/:n" })).files;
  expect(content).toContain("slug: z.string(),\n    n: z.int(),\n    token: secret(z.string()).optional(),");
  expect(content).toContain("return { slug: params.slug, n: params.n };");
});

test("an input with a secret's name is marked, whatever its type, and the command says so", async () => {
  const fields =
    "newPassword passphrase apiKey pin:int reset_token:uuid pageToken maxTokens:int secret:boolean";
  const { files, next } = await plan(`action a ${fields}`);
  const marked = [...files[0].content.matchAll(/(\w+): secret\(/g)].map(([, name]) => name);
  expect(marked).toEqual(["newPassword", "passphrase", "apiKey", "pin", "reset_token"]);
  expect(files[0].content).not.toMatch(/params\.(newPassword|apiKey|pin)/);
  expect(next.join()).toContain(marked.join(", "));
});

test("an interval is written in milliseconds", async () => {
  const [{ content }] = (await plan("task a", { every: "5m" })).files;
  expect(content).toContain('frequency: "5m"');
});

test("the marks and the words for optional and array mean the same", () => {
  for (const text of ["a:int[]?", "a?:int[]", "a:integer:array?"]) {
    expect(parseField(text)).toEqual(parseField("a:int:optional:array"));
  }
});

test("onDelete is read in any case style, and before or after the other modifiers", () => {
  for (const text of ["on_delete=set_null?", "onDelete=setNull:optional", "optional:on-delete=SET NULL"]) {
    expect(parseField(`a:references:${text}`)).toEqual(parseField("a:references?:onDelete=set-null"));
  }
});

test("any text is a field or a refusal", async () => {
  const piece = fc.oneof(
    fc.constantFrom(":", "?", "[]", ",", "a", "enum", "references", "index", "onDelete="),
    fc.string(),
  );
  await fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      let name = "refused";
      try {
        name = parseField(pieces.join("")).name;
      } catch (error) {
        if (!(error instanceof TypedError)) throw error;
      }
      expect(name).toMatch(/^[\w$-]+$/);
    }),
    { seed: 1, numRuns: 500 },
  );
});
