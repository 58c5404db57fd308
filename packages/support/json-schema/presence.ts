import { z } from "zod";
import { definition, inputForms, lazyTarget, type Schema, someSchema } from "../../core/index.ts";

/** What a caller sends to a schema, or what it receives from one. */
export type Side = "input" | "output";

/** The end of a pipe that a caller sees. A preprocess takes anything, so its target says what is meant. */
export function callerSideOf(pipe: { in: Schema; out: Schema }, side: Side): Schema {
  return side === "input" && definition(pipe.in).type !== "transform" ? pipe.in : pipe.out;
}

/** Whether a caller may leave the value out, or may find it missing: JSON drops what is `undefined`. */
export function mayBeAbsent(schema: Schema, side: Side, seen = new Set<Schema>()): boolean {
  if (seen.has(schema)) return false;
  seen.add(schema);
  const def = definition(schema);
  const through = (inner: Schema): boolean => mayBeAbsent(inner, side, seen);
  if (side === "input" && inputForms.get(schema)) return false;
  switch (def.type) {
    case "optional":
    case "undefined":
    case "void":
      return true;
    case "default":
    case "prefault":
      return side === "input";
    case "catch":
      return side === "input" || through(def.innerType);
    case "any":
    case "unknown":
    case "transform":
      return side === "output";
    case "literal":
      return def.values.includes(undefined);
    case "nullable":
    case "readonly":
      return through(def.innerType);
    case "lazy":
      return through(lazyTarget(schema));
    case "pipe":
      return through(callerSideOf(def, side));
    case "union":
      return def.options.some(through);
    case "intersection":
      return through(def.left) && mayBeAbsent(def.right, side);
    default:
      return false;
  }
}

export function isFile(schema: Schema): boolean {
  const made = schema._zod.bag["Class"];
  return definition(schema).type === "file" || made === File || made === Blob;
}

/** The forms of a result that are JSON, if any, and whether it may also be a file, which is sent as a download. */
export function splitFiles(schema: Schema): { json: Schema | undefined; mayBeFile: boolean } {
  const def = definition(schema);
  if (isFile(schema)) return { json: undefined, mayBeFile: true };
  let forms: readonly Schema[] = [];
  if (def.type === "union") forms = def.options;
  else if (def.type === "pipe") forms = [def.out];
  else if ("innerType" in def) forms = def.type === "nullable" ? [def.innerType, z.null()] : [def.innerType];
  const parts = forms.map(splitFiles);
  if (!parts.some((part) => part.mayBeFile)) return { json: schema, mayBeFile: false };
  const others = parts.flatMap((part) => part.json ?? []);
  return { json: others.length > 1 ? z.union(others) : others[0], mayBeFile: true };
}

export function holdsFile(schema: Schema): boolean {
  return someSchema(schema, isFile);
}
