import { z } from "zod";
import { CHILD_KEYS, definition, lazyTarget, type Schema, someSchema } from "./tree.ts";

type Definition = ReturnType<typeof definition>;

const { clone, mergeDefs } = z.core.util;

function isCodec(def: Definition): def is z.core.$ZodCodecDef {
  return def.type === "pipe" && def.reverseTransform !== undefined;
}

/** A transform cannot run backwards, and expects decoded values. So a pipe with one is parsed as it is written. */
function isOneWay(schema: Schema): boolean {
  const def = definition(schema);
  if (def.type !== "pipe" || isCodec(def)) return false;
  return [def.in, def.out].some((end) => definition(end).type === "transform" || isOneWay(end));
}

/** Whether `encodingSchema` changes it. */
export function containsCodec(root: Schema): boolean {
  return someSchema(root, (schema) => (isOneWay(schema) ? "skip" : isCodec(definition(schema))));
}

/**
 * The schema whose parse encodes each codec of this one, and parses all else as usual.
 * `z.encode` would refuse a transform beside the codec, and apply no default.
 */
export const encodingSchema: (schema: Schema) => Schema = rewriter((schema) => {
  const def = definition(schema);
  const checks = def.type === "pipe" ? [] : def.checks?.filter(isSizeCheck);
  const copy = clone(schema, mergeDefs(def, childrenOf(schema, encodingSchema), reversed(def), { checks }));
  // The fallback of a `catch` is a decoded value, so it has no place here. Zod's own encoding skips it too.
  const encoding = def.type === "catch" ? z.lazy(() => encodingSchema(def.innerType)) : asDefault(copy);
  if ((def.checks?.length ?? 0) > (checks?.length ?? 0)) checkFirst(encoding, decodedSchema(schema));
  encoding._zod.parent = schema; // It inherits the description and the mark of a secret.
  // An id may name only one schema, and documents still need it.
  z.globalRegistry.add(encoding, { originalId: z.globalRegistry.get(schema)?.id });
  return encoding;
});

/** Takes and returns decoded values, with all the checks of the original. */
const decodedSchema: (schema: Schema) => Schema = rewriter((schema) => {
  const def = definition(schema);
  if (def.type !== "pipe") return clone(schema, mergeDefs(def, childrenOf(schema, decodedSchema)));
  const checks = (def.checks ?? []) as z.core.$ZodCheck<unknown>[]; // They were written for the pipe's output.
  return z.pipe(decodedSchema(def.out), z.any()).check(...checks);
});

/** Rewrites each schema once, so that a recursive schema ends, and only if it holds a codec. */
function rewriter(rewrite: (schema: Schema) => Schema): (schema: Schema) => Schema {
  const done = new WeakMap<Schema, Schema>();
  return (schema) => {
    const result = done.get(schema) ?? (containsCodec(schema) ? rewrite(schema) : schema);
    done.set(schema, result);
    return result;
  };
}

/** The parts of a definition that hold other schemas, rewritten. Those that can lead back to it wait for their first use. */
function childrenOf(schema: Schema, rewrite: (child: Schema) => Schema): object {
  const def = definition(schema);
  // Zod keeps the result of the old getter in `_cachedInner`.
  if (def.type === "lazy") return { getter: () => rewrite(lazyTarget(schema)), _cachedInner: undefined };
  const children: Record<string, unknown> = {};
  for (const key of CHILD_KEYS) if (Reflect.get(def, key)) children[key] = rewrite(Reflect.get(def, key));
  if (def.type === "tuple") children["items"] = def.items.map(rewrite);
  if (def.type === "union") children["options"] = def.options.map(rewrite);
  if (def.type === "object") {
    const fields = Object.entries(def.shape).map(([key, field]) => [
      key,
      { enumerable: true, configurable: true, get: () => rewrite(field) },
    ]);
    children["shape"] = Object.defineProperties({}, Object.fromEntries(fields));
  }
  return children;
}

function reversed(def: Definition): object {
  if (def.type !== "pipe") return {};
  const ends = { in: encodingSchema(def.out), out: encodingSchema(def.in) };
  return isCodec(def) ? { ...ends, transform: def.reverseTransform, reverseTransform: def.transform } : ends;
}

/** A `default` is a decoded value, which must still be encoded. A `prefault` is an encoded one already. */
function asDefault(copy: Schema): Schema {
  const def = definition(copy);
  if (def.type === "default") return z.prefault(def.innerType, () => def.defaultValue);
  return def.type === "prefault" ? z._default(def.innerType, () => def.defaultValue) : copy;
}

function isSizeCheck(check: z.core.$ZodCheck<never>): boolean {
  return /length|size/.test(check._zod.def.check);
}

/** A refinement is written for decoded values, so it runs before the encoding. A pipe would hide a union's discriminator. */
function checkFirst(schema: Schema, checker: Schema): void {
  const { run } = schema._zod;
  schema._zod.run = (payload, context) => {
    const encode = (checked: z.core.ParsePayload): ReturnType<typeof run> => {
      if (checked.issues.length === 0) return run(payload, context);
      payload.issues.push(...checked.issues);
      return payload;
    };
    const checked = checker._zod.run({ value: payload.value, issues: [] }, context);
    return checked instanceof Promise ? checked.then(encode) : encode(checked);
  };
}
