import { shapeOf } from "../schema/shape.ts";
import type { Schema } from "../schema/tree.ts";
import { ReadContext } from "./read-context.ts";
import { jsonReaderFor } from "./read-json.ts";

/** Restores the dates and bigints in stored JSON. It checks nothing: what does not fit stays as it is. */
export function reviverFor(schema: Schema): (stored: unknown) => unknown {
  const read = jsonReaderFor(shapeOf(schema, "out"));
  return (stored) => read(stored, new ReadContext(Number.POSITIVE_INFINITY));
}
