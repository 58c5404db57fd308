import type { Annotations, DocumentLocation, Property, Resolved, Shape } from "../../model/index.ts";

export function unannotated(at: DocumentLocation): Annotations {
  return { at, nullable: false, readOnly: false, writeOnly: false, deprecated: false, examples: [] };
}

/** A schema that the document implies and does not write. */
export function plain(at: DocumentLocation, shape: Shape): Resolved {
  return { ...unannotated(at), ...shape };
}

export function plainObject(at: DocumentLocation, properties: Property[]): Resolved {
  return plain(at, { kind: "object", properties, bases: [] });
}
