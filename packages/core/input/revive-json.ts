import { shapeOf } from "../schema/shape.ts";
import type { Schema } from "../schema/tree.ts";
import { jsonReaderFor } from "./read-json.ts";
import { Reading } from "./read-context.ts";

/** Gives stored JSON its dates and bigints back. It checks nothing: what does not fit stays as it is. */
export function reviverFor(schema: Schema): (stored: unknown) => unknown {
  const read = jsonReaderFor(shapeOf(schema, "out"));
  return (stored) => read(stored, new Reading(Number.POSITIVE_INFINITY));
}
