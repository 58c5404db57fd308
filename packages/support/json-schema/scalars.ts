import { z } from "zod";
import { definition, type Schema } from "../../core/index.ts";
import type { JsonSchema } from "./definitions.ts";
import { isFile, type Side } from "./presence.ts";

const NO_METADATA = z.registry<z.GlobalMeta>();

/** A schema that holds no others. One whose values a callback decides is left open. */
export function scalar(schema: Schema, side: Side, isSecret: boolean): JsonSchema {
  const def = definition(schema);
  switch (def.type) {
    case "string":
    case "template_literal":
    case "number":
      return constrained(schema);
    case "boolean":
    case "success":
      return { type: "boolean" };
    case "date":
      return { type: "string", format: "date-time" };
    case "bigint":
      return { type: "string", pattern: "^-?\\d+$" };
    case "enum":
    case "literal":
      return choice([...(schema._zod.values ?? [])], isSecret);
    case "null":
    case "nan":
      return { type: "null" };
    case "never":
    case "undefined":
    case "void":
      return { not: {} };
    case "map":
    case "set":
      return { not: {}, description: `JSON cannot carry a ${def.type}.` };
    default:
      return side === "input" && isFile(schema) ? file(schema) : {};
  }
}

function viaZod(schema: Schema): JsonSchema {
  const { $schema: _, ...json } = z.toJSONSchema(schema, { metadata: NO_METADATA, unrepresentable: "any" });
  return json;
}

function constrained(schema: Schema): JsonSchema {
  const json = viaZod(schema);
  if (json["minimum"] === Number.MIN_SAFE_INTEGER) delete json["minimum"];
  if (json["maximum"] === Number.MAX_SAFE_INTEGER) delete json["maximum"];
  // JSON Schema's patterns take no flags, and without its flags a pattern would refuse good values.
  const hasFlags = definition(schema).checks?.some(({ _zod: { def } }) => {
    return "pattern" in def && def.pattern instanceof RegExp && /[ims]/.test(def.pattern.flags);
  });
  if (hasFlags) for (const key of ["pattern", "allOf"]) delete json[key];
  return json;
}

function choice(values: unknown[], isSecret: boolean): JsonSchema {
  const sent = values
    .filter((value) => value !== undefined)
    .map((value) => (typeof value === "bigint" ? String(value) : value));
  if (sent.length === 0) return { not: {} };
  const types = [...new Set(sent.map((value) => (value === null ? "null" : typeof value)))];
  const type = types.length === 1 ? types[0] : types;
  if (isSecret) return { type };
  return sent.length === 1 ? { type, const: sent[0] } : { type, enum: sent };
}

function file(schema: Schema): JsonSchema {
  // The bytes of a part are not encoded, so `contentEncoding` would mislead.
  const { contentEncoding: _, ...limits } = definition(schema).type === "file" ? viaZod(schema) : {};
  return { type: "string", format: "binary", ...limits };
}
