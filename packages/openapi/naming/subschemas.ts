import { isRecord, mapValues } from "../../core/index.ts";
import { type JsonSchema, NAME_HINT } from "../../support/json-schema/index.ts";

const ONE_SCHEMA = ["items", "additionalProperties", "propertyNames"];
const LIST_OF_SCHEMAS = ["prefixItems", "anyOf", "oneOf", "allOf"];

/** A copy with each direct subschema replaced. Defaults and examples are data, and are left alone. */
export function mapSubschemas(
  schema: JsonSchema,
  replace: (subschema: JsonSchema, property?: string) => JsonSchema,
): JsonSchema {
  const each = (value: unknown, property?: string): unknown =>
    isRecord(value) ? replace(value, property) : value;
  return mapValues(schema, (value, keyword) => {
    if (keyword === "properties" && isRecord(value)) return mapValues(value, each);
    if (LIST_OF_SCHEMAS.includes(keyword) && Array.isArray(value)) return value.map((item) => each(item));
    return ONE_SCHEMA.includes(keyword) ? each(value) : value;
  });
}

/** A copy of part of a document with each outermost schema replaced. `section` is the part's key that it is under. */
export function mapSchemasIn(
  part: object,
  replace: (schema: JsonSchema, section: string) => JsonSchema,
): Record<string, unknown> {
  const visit = (value: unknown, key: string, section: string): unknown => {
    if (Array.isArray(value)) return value.map((item) => visit(item, "", section));
    if (!isRecord(value) || key === "examples") return value;
    if (key === "schema") return replace(value, section);
    return mapValues(value, (inner, innerKey) => visit(inner, innerKey, section));
  };
  return mapValues({ ...part }, (value, section) => visit(value, "", section));
}

export function withoutHints({ [NAME_HINT]: _, ...schema }: JsonSchema): JsonSchema {
  return mapSubschemas(schema, withoutHints);
}
