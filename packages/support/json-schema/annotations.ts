import { z } from "zod";
import {
  containsSecret,
  definition,
  inputForms,
  type Schema,
  someSchema,
  toJson,
  toPartialJson,
} from "../../core/index.ts";
import type { JsonSchema } from "./definitions.ts";

const ANNOTATION_KEYS =
  /^(?:title|description|deprecated|externalDocs|type|format|pattern|readOnly|writeOnly|uniqueItems|x-.+)$/;

/** What `.describe()` and `.meta()` say. An example of a secret may be a real one, so it is left out. */
export function annotations(schema: Schema, isSecret: boolean): JsonSchema {
  const meta = z.globalRegistry.get(schema) ?? {};
  const kept = Object.fromEntries(Object.entries(meta).filter(([key]) => ANNOTATION_KEYS.test(key)));
  const examples = "example" in meta ? [meta["example"]] : meta["examples"];
  if (Array.isArray(examples) && !isSecret && !containsSecret(schema)) kept["examples"] = examples;
  return JSON.parse(toPartialJson(kept));
}

const LOOKS_LIKE_TIMESTAMP = /\d{4}-\d\d-\d\dT|\d{12}/;

/** The default, where a caller could send it for the same effect and it is the same each time. */
export function defaultOf(schema: Schema): JsonSchema {
  const def = definition(schema);
  if ((def.type !== "default" && def.type !== "prefault") || containsSecret(schema)) return {};
  if (def.type === "default" && isTransformed(def.innerType)) return {};
  try {
    const text = toJson(def.defaultValue);
    if (LOOKS_LIKE_TIMESTAMP.test(text)) Bun.sleepSync(2);
    return text === toJson(def.defaultValue) && def.defaultValue !== undefined
      ? { default: JSON.parse(text) }
      : {};
  } catch {
    return {}; // It is a function that needs a running call.
  }
}

/** A `default` is a value of the far end of a pipe, which is not what a caller sends. */
function isTransformed(root: Schema): boolean {
  return someSchema(root, (schema) => {
    const form = inputForms.get(schema);
    if (form) return form.model ? true : "skip";
    return definition(schema).type === "pipe";
  });
}
