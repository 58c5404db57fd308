import { type Kind, type Shape, someShape } from "../schema/kinds.ts";
import { definition, someSchema } from "../schema/tree.ts";

export const MASK = "[[secret]]";

/** Copies the declared parts of a value with its secrets masked, and adds their text to `found`. */
export type Redactor = (value: unknown, found?: Set<string>) => unknown;

/** Masks a value whole. The keys of a record are part of its value; those of an object are the schema's. */
export function maskFor(shapes: Shape[]): Redactor {
  const hasRecord = shapes.some(({ schema }) => someSchema(schema, (each) => "keyType" in definition(each)));
  return hasRecord ? (value, found) => mask(value, found, true) : mask;
}

/** For a value that does not fit a kind with a secret in it: it may be that secret, at the wrong depth. */
export function mismatchMask(kind: Kind): Redactor | undefined {
  const secrets: Shape[] = [];
  someShape({ kind, secret: false }, (shape) => {
    if (shape.secret) secrets.push(shape as Shape); // Only the root is less than a shape, and it is not secret.
    return false;
  });
  return secrets.length > 0 ? maskFor(secrets) : undefined;
}

function mask(value: unknown, found: Set<string> | undefined, withKeys = false): unknown {
  if (value === undefined) return undefined;
  if (!found) return MASK;
  const parts = new Set<unknown>([value]);
  for (const part of parts) {
    if (["string", "number", "bigint"].includes(typeof part)) found.add(String(part));
    if (typeof part !== "object" || part === null || ArrayBuffer.isView(part)) continue;
    if (part instanceof Date) parts.add(part.toJSON());
    const entries = part instanceof Set || part instanceof Map ? part.entries() : Object.entries(part);
    for (const [key, item] of entries) {
      if (withKeys && !Array.isArray(part)) parts.add(key);
      parts.add(item);
    }
  }
  return MASK;
}
