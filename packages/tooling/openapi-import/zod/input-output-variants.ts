import { type NamedSchema, type Property, resolved, type Schema } from "../model/index.ts";
import { isFile, partsOf } from "../tables/shapes.ts";
import { isExclusive, overlaps } from "./unions.ts";

/**
 * What a schema is written for. A `patch` is an input without defaults, so that an omitted field stays as it is.
 *
 * `Pet` becomes `petSchema`. Where a request differs, it also becomes `petSchemaInput` and `petSchemaPatch`. Inputs
 * leave out `readOnly` fields, and outputs leave out `writeOnly` fields.
 */
export type Side = "output" | "input" | "patch";

export function propertiesOnSide(side: Side, properties: readonly Property[]): Property[] {
  return properties.filter(({ schema }) => !resolved(schema)[side === "output" ? "writeOnly" : "readOnly"]);
}

/** The side whose form of a named schema serves for this one, so that most schemas are written once. */
export function sharedSideFor(side: Side, named: NamedSchema): Side {
  if (side === "output") return side;
  if (partsOf(named.schema).some((schema) => schema.default !== undefined)) return side;
  if (!partsOf(named.schema).some(differsAsInput)) return "output";
  return "input";
}

function differsAsInput(schema: Schema): boolean {
  if (schema.readOnly || schema.writeOnly || isFile(schema)) return true;
  if (schema.kind === "union") return overlaps(schema.members) && !isExclusive(schema);
  return schema.kind === "object" && schema.additional === false;
}
