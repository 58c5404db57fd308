import type { z } from "zod";

export type Schema = z.core.$ZodType;

/** A schema's definition, narrowed by its `type`. */
export function definition(schema: Schema): z.core.$ZodTypes["_zod"]["def"] {
  if (!schema?._zod) throw new Error("A schema has a member that is not a Zod schema. Is a () missing?");
  return (schema as z.core.$ZodTypes)._zod.def; // Every schema that Zod makes is one of these.
}

/** Zod calls a lazy schema's getter once and keeps the result, so a recursive schema ends. */
export function lazyTarget(schema: Schema): Schema {
  return (schema as z.core.$ZodLazy)._zod.innerType;
}

interface InputForm {
  as: Schema;
  /** Where `as` is the id of a row that the schema looks up, the name of the row's field that holds it. */
  model?: string;
  /** A more detailed schema than `as`, for documents. Inputs are not read by it. */
  documented?: Schema;
  /** Words of its grammar. Like the names of fields, they are not masked in messages when it is secret. */
  words?: readonly string[];
}

const forms = new WeakMap<Schema, InputForm>();

/** What Nuncio's own input helpers accept, which their callbacks would otherwise hide. */
export const inputForms = {
  add: (schema: Schema, form: InputForm): void => void forms.set(schema, form),
  /** `describe` and `meta` make copies, which point back at their original. */
  get(schema: Schema | undefined): InputForm | undefined {
    return schema && (forms.get(schema) ?? inputForms.get(schema._zod.parent));
  },
};

export const CHILD_KEYS: string[] =
  "catchall element rest left right keyType valueType innerType in out".split(" ");

function children(schema: Schema): Schema[] {
  const def = definition(schema);
  if (def.type === "lazy") return [lazyTarget(schema)];
  const found: Schema[] = CHILD_KEYS.flatMap((key) => Reflect.get(def, key) ?? []);
  if (def.type === "object") found.push(...Object.values(def.shape));
  if (def.type === "tuple") found.push(...def.items);
  if (def.type === "union") found.push(...def.options);
  return found;
}

const MAX_SCHEMAS = 100_000;
const ENDLESS_SCHEMA_MESSAGE =
  "A schema never ends. Make a recursive schema refer to itself, not build a new copy each time.";

/** Whether any schema in the tree passes. A test that returns `"skip"` hides that schema's children. */
export function someSchema(root: Schema, test: (schema: Schema) => boolean | "skip"): boolean {
  const seen = new Set([root]);
  for (const schema of seen) {
    if (seen.size > MAX_SCHEMAS) throw new Error(ENDLESS_SCHEMA_MESSAGE);
    const checkResult = test(schema);
    if (checkResult === true) return true;
    if (checkResult === false) for (const child of children(schema)) seen.add(child);
  }
  return false;
}

/** The names of every field in a schema, at any depth. */
export function fieldNames(root: Schema): Set<string> {
  const names = new Set<string>();
  someSchema(root, (schema) => {
    const def = definition(schema);
    if (def.type === "object") for (const name of Object.keys(def.shape)) names.add(name);
    for (const word of inputForms.get(schema)?.words ?? []) names.add(word);
    return false;
  });
  return names;
}

/** True when parsing runs none of the app's callbacks, so it is synchronous and safe to repeat. */
export function isPure(root: Schema): boolean {
  return !someSchema(root, (schema) => {
    const def = definition(schema);
    if (def.checks?.some((check) => /^(custom|propert)/.test(check._zod.def.check))) return true;
    const form = inputForms.get(schema);
    if (form) return form.model ? true : "skip";
    return ["transform", "custom", "promise"].includes(def.type) || "transform" in def;
  });
}
