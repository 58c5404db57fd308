import { children, type NamedSchema, type Property, resolved, type Schema } from "../model/index.ts";
import { isExclusive, overlaps } from "./unions.ts";

/** What a schema is written for. A `patch` is an input without defaults, so that an omitted field stays as it is. */
export type Side = "output" | "input" | "patch";

export function propertiesOnSide(side: Side, properties: readonly Property[]): Property[] {
  return properties.filter(({ schema }) => !resolved(schema)[side === "output" ? "writeOnly" : "readOnly"]);
}

/** The side whose form of a named schema serves for this one, so that most schemas are written once. */
export function sharedSideFor(side: Side, named: NamedSchema): Side {
  if (side === "output") return side;
  if (someSchemaWithin(named.schema, (schema) => schema.default !== undefined)) return side;
  if (!someSchemaWithin(named.schema, differsAsInput)) return "output";
  return "input";
}

function differsAsInput(schema: Schema): boolean {
  if (schema.readOnly || schema.writeOnly || isFile(schema)) return true;
  if (schema.kind === "union") return overlaps(schema.members) && !isExclusive(schema);
  return schema.kind === "object" && schema.additional === false;
}

export function isFile(schema: Schema): boolean {
  return schema.kind === "string" && schema.format === "binary";
}

export function someSchemaWithin(
  schema: Schema,
  test: (schema: Schema) => boolean,
  seen = new Set<Schema>(),
): boolean {
  if (seen.has(schema)) return false;
  seen.add(schema);
  const next = schema.kind === "ref" ? [schema.target.schema] : children(schema);
  return test(schema) || next.some((each) => someSchemaWithin(each, test, seen));
}
