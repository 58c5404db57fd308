import { IDENTIFIER, indent, literal } from "../../scaffold/index.ts";
import type { NamedSchema, Schema } from "../model/index.ts";
import { propertiesOnSide, type Side } from "./input-output-variants.ts";

type ReferenceCode = (target: NamedSchema) => string;

/** The TypeScript type of a recursive schema, which tsc cannot infer. */
export function typeCode(schema: Schema, side: Side, refer: ReferenceCode): string {
  const code = shapeCode(schema, side, refer);
  return schema.nullable && code !== "unknown" ? `${code} | null` : code;
}

function shapeCode(schema: Schema, side: Side, refer: ReferenceCode): string {
  const inner = (each: Schema): string => typeCode(each, side, refer);
  switch (schema.kind) {
    case "ref":
      return refer(schema.target);
    case "any":
      return "unknown";
    case "string":
      return schema.format === "binary" && side !== "output" ? "z.core.File" : "string";
    case "enum":
      return schema.values
        .map((value) => (typeof value === "number" ? String(value) : literal(value)))
        .join(" | ");
    case "array":
      return `(${inner(schema.items)})[]`;
    case "union":
      return schema.members.map(inner).join(" | ");
    case "intersection":
      return schema.members.map((member) => `(${inner(member)})`).join(" & ");
    case "object": {
      const fields = propertiesOnSide(side, schema.properties).map(({ name, required, schema }) => {
        const key = IDENTIFIER.test(name) ? name : literal(name);
        return required ? `${key}: ${inner(schema)};` : `${key}?: ${inner(schema)} | undefined;`;
      });
      if (fields.length > 0) return `{\n${indent(fields.join("\n"))}\n}`;
      return `{ [key: string]: ${typeof schema.additional === "object" ? inner(schema.additional) : "unknown"} }`;
    }
    default:
      return schema.kind;
  }
}
