import type { z } from "zod";
import { definition, lazyTarget, type Schema } from "../../../core/index.ts";

/** Every schema that an app makes with `z` is of this class. */
export const asZodType = (schema: Schema): z.ZodType => schema as z.ZodType;

/** The schema and those that it wraps, through `optional`, `default`, `lazy` and the like. */
export function layersOf(schema: Schema): Schema[] {
  const def = definition(schema);
  if (def.type === "lazy") return [schema, ...layersOf(lazyTarget(schema))];
  return "innerType" in def ? [schema, ...layersOf(def.innerType)] : [schema];
}

export function innermost(schema: Schema): Schema {
  return layersOf(schema).at(-1) ?? schema;
}

/** What a value that is not null may be: the schema, unwrapped, or the members of its union. */
export function variantsOf(schema: Schema): Schema[] {
  const inner = innermost(schema);
  const def = definition(inner);
  if (def.type === "union") return def.options.flatMap(variantsOf);
  if (def.type === "intersection") return [def.left, def.right].flatMap(variantsOf);
  return def.type === "null" || def.type === "undefined" ? [] : [inner];
}

/** The schemas that the value under `key` may have. None, if the schema has no such key. */
export function membersAt(schema: Schema, key: string): Schema[] {
  const isIndex = /^(0|[1-9]\d{0,8})$/.test(key);
  return variantsOf(schema)
    .flatMap((form) => {
      const def = definition(form);
      if (def.type === "object") return (Object.hasOwn(def.shape, key) ? def.shape[key] : def.catchall) ?? [];
      if (def.type === "array") return isIndex ? def.element : [];
      if (def.type === "tuple") return isIndex ? (def.items[Number(key)] ?? def.rest ?? []) : [];
      if (def.type !== "record" || key === "__proto__") return [];
      const takes = (given: unknown): boolean => asZodType(def.keyType).safeParse(given).success;
      return takes(key) || (isIndex && takes(Number(key))) ? def.valueType : [];
    })
    .filter((member) => definition(member).type !== "never");
}
