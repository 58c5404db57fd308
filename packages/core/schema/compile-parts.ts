import { z } from "zod";
import { containsCodec } from "./encoding.ts";
import { CHILD_KEYS, definition, type Schema, someSchema } from "./tree.ts";

const { clone, mergeDefs } = z.core.util;

/** The types that are copied on the way down. Any other is parsed as it is, with all that it holds. */
const COPIED = ["object", "array", "optional", "nullable", "default", "pipe"];
const WITH_CALLBACK = ["transform", "custom", "promise", "function", "default", "prefault", "catch"];

/**
 * A copy of a schema in which each object and array is compiled, if no member of it can run a callback.
 * Compiled code parses an invalid value a second time, and cannot wait, so callbacks are left outside it.
 */
export function withCompiledParts(root: Schema): Schema {
  // Zod follows a cycle in a value by its schemas' identity. An encoding schema has steps that a copy would lack.
  return z.core.isRecursiveSchema(root) || containsCodec(root) ? root : compileParts(root);
}

function compileParts(schema: Schema): Schema {
  const def = definition(schema);
  if (!COPIED.includes(def.type)) return schema;
  const unchecked = clone(schema, mergeDefs(def, { checks: [] }));
  if ((def.type !== "object" && def.type !== "array") || someSchema(unchecked, mayRunCallback))
    return clone(schema, mergeDefs(def, compiledChildren(schema)));

  const compiled = z.compile(unchecked)._zod;
  const copy = clone(schema, def);
  // Zod skips compiled code in an async parse. `run` is `parse`, and then the schema's own checks.
  copy._zod.parse = (payload) => compiled.run(payload, { async: false });
  if (!def.checks?.length) copy._zod.run = copy._zod.parse;
  return copy;
}

/** With no getter in a shape, since Zod takes one for a sign of recursion. */
function compiledChildren(schema: Schema): object {
  const def = definition(schema);
  const children: Record<string, unknown> = {};
  for (const key of CHILD_KEYS)
    if (Reflect.get(def, key)) children[key] = compileParts(Reflect.get(def, key));
  if (def.type !== "object") return children;
  const fields = Object.entries(def.shape).map(([key, field]) => [key, compileParts(field)]);
  return { ...children, shape: { ...def.shape, ...Object.fromEntries(fields) } };
}

/** Stricter than `isPure`: a default may be a function, and `trim` cannot be told from an app's own `overwrite`. */
function mayRunCallback(schema: Schema): boolean {
  const def = definition(schema);
  if (WITH_CALLBACK.includes(def.type) || "transform" in def || "fn" in def) return true;
  return (def.checks ?? []).some(
    ({ _zod }) => "fn" in _zod.def || /^(custom|propert|overwrite)/.test(_zod.def.check),
  );
}
