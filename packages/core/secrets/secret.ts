import { z } from "zod";
import { definition, lazyTarget, type Schema, someSchema } from "../schema/tree.ts";

/**
 * Marks an input or output as secret: it shows as `[[secret]]` wherever Nuncio prints it.
 *
 * On an object, it marks each field too, so the mark survives `extend`, `pick` and `partial`. In a union, a field is
 * masked if it is secret in any member. Behind `z.preprocess`, `pipe` or a codec, the pipe's whole input is masked. A
 * record with secret keys is masked whole, and so is a value of the wrong shape that should contain a secret.
 *
 * Object keys that become equal when masked are numbered, as `[[secret]]` and `[[secret]]_2`, so no value is lost. A
 * secret output of 12 characters or more is also masked in the stored result of an action that called this one.
 *
 * @example
 * ```ts
 * import { secret } from "nuncio";
 * import { z } from "zod";
 *
 * export const inputs = z.object({ email: z.email(), password: secret(z.string().min(8)) });
 * ```
 */
export function secret<S extends z.ZodType>(schema: S): S {
  const def = definition(schema);
  if (def.type !== "object") return schema.meta({ secret: true });
  // `extend`, `pick` and `partial` lose an object's own mark, but keep those of its fields.
  // These are marked at first use, since a recursive object's getters cannot be read while it is being made.
  const { rawShape, mergeDefs } = z.core.util;
  const shape: Record<string, Schema> = {};
  for (const key of Object.keys(rawShape(def) ?? def.shape)) {
    const get = (): Schema => markField(def.shape[key] as Schema); // The key is one of the shape's.
    Object.defineProperty(shape, key, { enumerable: true, configurable: true, get });
  }
  // An id may name only one schema.
  const { id: _id, ...meta } = z.globalRegistry.get(schema) ?? {};
  return schema.clone(mergeDefs(def, { shape })).meta({ ...meta, secret: true });
}

const fieldsOfSecrets = new WeakMap<Schema, Schema>();
const markedFields = new WeakSet<Schema>();

function markField(field: Schema): Schema {
  let marked = fieldsOfSecrets.get(field);
  if (marked) return marked;
  marked = field instanceof z.ZodType ? secret(field) : z.core.clone(field);
  z.globalRegistry.add(marked, { ...z.globalRegistry.get(marked), secret: true });
  fieldsOfSecrets.set(field, marked);
  markedFields.add(marked);
  return marked;
}

function isMarkedField(field: Schema): boolean {
  const def = definition(field);
  return markedFields.has(field) || ("innerType" in def && isMarkedField(def.innerType));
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
  if (def.type === "object") {
    const fields = Object.values(def.shape);
    return fields.length > 0 && fields.every(isMarkedField);
  }
  return "innerType" in def && isSecret(def.innerType);
}

export function containsSecret(schema: Schema): boolean {
  return someSchema(schema, isMarkedSecret);
}
