import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { validate } from "@readme/openapi-parser";
import { expect, test } from "vitest";
import { z } from "zod";
import { loadApp } from "../../app/index.ts";
import { copyOf, nuncio, REPOSITORY, Spawned } from "../../cli/spawn.fixture.ts";
import { secret } from "../../core/index.ts";

const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
const resultOf = ({ paths }, name) =>
  paths[`/api/${name}`].post.responses[200].content["application/json"].schema;
const bodyOf = ({ paths }, name) => paths[`/api/${name}`].post.requestBody.content["application/json"].schema;
const namesIn = ({ components }) =>
  Object.keys(components.schemas).filter((name) => name !== "ErrorEnvelope");

/** What a schema allows down to some depth, however it is divided into components. */
function expanded(document, value = document.paths, depth = 0) {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => expanded(document, item, depth));
  const { $ref, anyOf, ...rest } = value;
  if ($ref) {
    const [kind, name] = $ref.split("/").slice(2);
    return expanded(document, { ...document.components[kind][name], ...rest }, depth);
  }
  if (anyOf?.length === 2 && anyOf[1].type === "null") {
    const inner = expanded(document, anyOf[0], depth);
    if (inner.type === "object") return { ...inner, ...rest, type: ["object", "null"] };
  }
  const entries = Object.entries(value).filter(([key]) => key !== "properties" || depth < 4);
  return Object.fromEntries(
    entries.map(([key, each]) => [key, expanded(document, each, depth + Number(key === "properties"))]),
  );
}

/** The document with names, once it is seen to be valid and to mean what the one without them does. */
async function describeApp(root, actions = []) {
  const describe = async (defaults) => {
    const config = { defaults, plugins: [{ name: "test", actions }] };
    return (await (await loadApp({ root, config, logTo() {} })).openapi.describe()).document;
  };
  const [before, named] = [await describe("0.1"), await describe("0.2")];
  expect(await validate(structuredClone(named))).toMatchObject({ valid: true, warnings: [] });
  expect(expanded(named)).toEqual(expanded(before));
  expect(JSON.stringify([before, named])).not.toContain("nameHint");
  return { before, named };
}

function declared(byName) {
  const actions = Object.entries(byName).map(([name, fields]) => ({
    ...{ name, web: { route: `/${name}`, method: "POST" }, run() {} },
    ...fields,
  }));
  return describeApp(copyOf(undefined), actions);
}

const action = (name, body) =>
  `export class ${name}Action { name = "${name}"; web = { route: "/${name}", method: "POST" }; ${body} }`;

const APP = {
  "tsconfig.json": '{ "compilerOptions": { "lib": ["es2022"], "types": [], "module": "preserve" } }',
  "nuncio.config.ts": 'export default { defaults: "0.2" };',
  "schema/tables.ts": `
    import { integer, pgTable, text } from "drizzle-orm/pg-core";
    import { createInsertSchema, createSelectSchema } from "drizzle-zod";
    import { z } from "zod";
    const id = () => integer().primaryKey().generatedAlwaysAsIdentity();
    export const peopleTable = pgTable("app_people", { id: id(), name: text().notNull(), email: text(), passwordHash: text() });
    export const notes = pgTable("notes", { id: id(), title: text().notNull(), body: text() });
    export const audits = pgTable("audits", { id: id(), entry: text() });
    export const zMe = createSelectSchema(peopleTable).omit({ passwordHash: true });
    export const zAuthor = zMe.pick({ id: true, name: true });
    export const roleSchema = z.enum(["admin", "guest"]);
    export const zUnpublished = z.object({ entry: z.string() });
    export const newNote = () => createInsertSchema(notes);`,
  "actions/all.ts": `
    import { z } from "zod";
    import { newNote, type notes, roleSchema, zAuthor, zMe, zUnpublished } from "../schema/tables";
    interface Cat { name: string }
    type Dog = { name: string };
    type Mood = "glad" | "sad";
    interface Page<Row> { rows: Row[] }
    interface Team { lead: Member }
    interface Member { team: Team | null }
    ${action("me", 'outputs = z.object({ me: zMe.nullable(), by: zAuthor.describe("Who."), role: roleSchema }); run() {}')}
    ${action("write", "inputs = newNote(); run(): typeof notes.$inferSelect { throw 1; }")}
    ${action("pets", 'run(): { cats: Page<Cat>; dog: Dog | null; mood: Mood; part: Pick<Cat, "name"> } { throw 1; }')}
    ${action("team", "run(): Team { throw 1; }")}
    ${action("member", "run(): Member { throw 1; }")}
    ${action("notNote", "run() { return { id: 1, title: 2, body: 3 }; }")}
    ${action("unlisted", "openapi = { hidden: true }; outputs = zUnpublished; run() {}")}`,
};

function appRoot() {
  const root = copyOf(undefined, APP);
  for (const name of ["typescript", "drizzle-zod"])
    symlinkSync(join(REPOSITORY, "node_modules", name), join(root, "node_modules", name));
  return root;
}

test("tables, exports and types name their schemas, in a build too", async () => {
  const cwd = appRoot();
  const { before, named } = await describeApp(cwd);
  expect(namesIn(named).join(" ")).toBe("Author Cat Dog Member Mood Note NoteInput Person Role Team");
  expect(resultOf(named, "me").properties).toEqual({
    me: { anyOf: [ref("Person"), { type: "null" }] },
    by: ref("Author"),
    role: ref("Role"),
  });
  expect([bodyOf(named, "write"), resultOf(named, "write")]).toEqual([ref("NoteInput"), ref("Note")]);
  expect(resultOf(named, "pets").properties).toMatchObject({
    cats: { properties: { rows: { items: ref("Cat") } } },
    part: { type: "object" },
  });
  expect(named.components.schemas.Team.properties.lead).toEqual(ref("Member"));
  expect(resultOf(named, "notNote").type).toBe("object");
  expect(namesIn(before)).toEqual(["Member", "Team"]);

  const { entry } = (await nuncio(["build"], { cwd })).json;
  const built = await new Spawned([process.execPath, entry, "openapi", "export"], { cwd: copyOf(undefined) })
    .ended;
  const { paths, components } = JSON.parse(built.stdout);
  expect({ paths, components }).toEqual({ paths: named.paths, components: named.components });
});

test("a schema that several actions use is named by its property, or else by its first action", async () => {
  const address = z.object({
    city: z.string(),
    place: z.object({ x: z.number() }),
    floor: z.int().default(0),
  });
  const whole = z.object({ total: z.number() });
  const { named } = await declared({
    a: { inputs: z.object({ address }), outputs: z.object({ addresses: z.array(address) }) },
    b: { inputs: z.object({ to: address.describe("Where.") }), outputs: z.object({ to: address }) },
    c: { inputs: whole, outputs: whole },
    d: { inputs: whole, outputs: whole },
    e: { outputs: z.object({ ok: z.boolean() }) },
    f: { outputs: z.object({ ok: z.boolean() }) },
  });
  expect(namesIn(named)).toEqual(["Address", "AddressInput", "CInput", "CResult"]);
  const { Address, AddressInput } = named.components.schemas;
  expect([Address.required, AddressInput.required]).toEqual([
    ["city", "place", "floor"],
    ["city", "place"],
  ]);
  expect(bodyOf(named, "b").properties.to).toEqual({ ...ref("AddressInput"), description: "Where." });
});

test("an id keeps its name, and of the others the widest wins, in any order of actions", async () => {
  const uses = (fields) => ({ outputs: z.object(fields) });
  const [narrow, wide] = [z.object({ a: z.int() }), z.object({ a: z.int(), b: z.int() })];
  const tag = z.object({ c: z.int() }).meta({ id: "Tag", description: "A tag." });
  const actions = Object.entries({
    a: uses({ item: narrow, tag: z.object({ d: z.int() }) }),
    b: uses({ item: narrow, tag: z.object({ d: z.int() }) }),
    c: uses({ item: wide, label: tag.optional().describe("Its tag.") }),
    d: uses({ item: wide, other: z.object({ e: z.int() }).meta({ id: "ErrorEnvelope" }) }),
  });
  const { named } = await declared(Object.fromEntries(actions));
  expect(namesIn(named)).toEqual(["AItem", "ATag", "ErrorEnvelope2", "Item", "Tag"]);
  expect(resultOf(named, "c").properties).toEqual({
    item: ref("Item"),
    label: { ...ref("Tag"), description: "Its tag." },
  });
  expect((await declared(Object.fromEntries(actions.toReversed()))).named.components).toEqual(
    named.components,
  );
});

test("recursion, strict intersections, and fields and defaults that look like keywords keep their meaning", async () => {
  const node = z.object({
    get children() {
      return z.array(node);
    },
  });
  const [left, right] = [z.strictObject({ l: z.int() }), z.strictObject({ r: z.int() })];
  const odd = z.object({ schema: z.string(), properties: z.json().default({ properties: {} }) });
  const fields = () => z.object({ tree: node, left, both: z.intersection(left, right), odd: odd.nullable() });
  const { named } = await declared({ a: { inputs: fields() }, b: { inputs: fields() } });
  expect(named.components.schemas.TreeInput.properties.children.items).toEqual(ref("TreeInput"));
  expect(named.components.schemas.LeftInput.additionalProperties).toBe(false);
});

test("a secret use shows no values, and a private use makes nothing shared", async () => {
  const card = z
    .object({ pin: z.enum(["hunter2"]).default("hunter2") })
    .meta({ examples: [{ pin: "hunter2" }] });
  const once = z.object({ inner: z.object({ a: z.int() }) });
  const { named } = await declared({
    a: { inputs: z.object({ card: secret(card) }), outputs: once },
    b: { inputs: z.object({ card: secret(card) }) },
    hidden: { openapi: { hidden: true }, inputs: z.object({ card }), outputs: once },
    unrouted: { web: undefined, outputs: once },
  });
  expect(namesIn(named)).toEqual(["CardInput"]);
  expect(bodyOf(named, "a").properties.card).toEqual({ ...ref("CardInput"), writeOnly: true });
  expect(JSON.stringify(named)).not.toContain("hunter2");
});
