import { z } from "zod";
import { definition, lazyTarget, type Schema, someSchema } from "./tree.ts";

/** Marks an input or output as secret: it shows as `[[secret]]` wherever Nuncio prints it. */
export function secret<S extends z.ZodType>(schema: S): S {
  const def = definition(schema);
  if (def.type !== "object") return schema.meta({ secret: true });
  // `extend`, `pick` and `partial` lose an object's own mark, but keep those of its fields.
  const shape = Object.fromEntries(Object.entries(def.shape).map(([key, field]) => [key, markField(field)]));
  const meta = { ...z.globalRegistry.get(schema), secret: true };
  const marked = { ...schema.def, shape };
  return schema.clone(marked).meta(meta);
}

function markField(field: Schema): Schema {
  if (field instanceof z.ZodType) return secret(field);
  const copy = z.core.clone(field);
  z.globalRegistry.add(copy, { secret: true });
  return copy;
}

export function isMarkedSecret(schema: Schema): boolean {
  return z.globalRegistry.get(schema)?.["secret"] === true;
}

/** Whether a schema was marked by `secret`, also through `optional`, `default`, `transform` and the like. */
export function isSecret(schema: z.core.$ZodType): boolean {
  if (isMarkedSecret(schema)) return true;
  const def = definition(schema);
  if (def.type === "pipe") return isSecret(def.in) || isSecret(def.out);
  if (def.type === "lazy") return isSecret(lazyTarget(schema));
  return "innerType" in def && isSecret(def.innerType);
}

export function holdsSecret(schema: Schema): boolean {
  return someSchema(schema, isMarkedSecret);
}
