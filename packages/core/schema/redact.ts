import { isRecord } from "../json.ts";
import { type Kind, perKind, type Shape, someShape } from "./shape.ts";

export const MASK = "[[secret]]";

/** Copies the declared parts of a value with its secrets masked, and adds their text to `found`. */
export type Redactor = (value: unknown, found: Set<string>) => unknown;

export function redactorFor(shape: Shape): Redactor {
  if (shape.secret) return mask;
  const redact = redactorOfKind(shape.kind);
  return (value, found) => (value === undefined || value === null ? value : redact(value, found));
}

const redactorOfKind = perKind((kind): Redactor => {
  if (kind.is === "any") return (value) => value;
  if (kind.is === "union") return unionRedactor(kind.options);
  // A value of the wrong shape may be the secret itself, sent to the wrong depth.
  const misfit: Redactor = (value, found) => (kindHoldsSecret(kind) ? mask(value, found) : scalar(value));
  if (kind.is === "list") {
    const items = kind.items.map(redactorFor);
    const rest = kind.rest ? redactorFor(kind.rest) : misfit;
    return (value, found) =>
      Array.isArray(value) || value instanceof Set
        ? Array.from(value, (item, index) => (items[index] ?? rest)(item, found))
        : misfit(value, found);
  }
  if (kind.is === "object") {
    const fields = new Map([...kind.fields].map(([key, field]) => [key, redactorFor(field)]));
    const rest = kind.rest && redactorFor(kind.rest);
    return (given, found) => {
      const value = given instanceof Map ? Object.fromEntries(given) : given;
      if (!isRecord(value)) return misfit(value, found);
      const copy: Record<string, unknown> = {};
      for (const key in value) {
        const field = fields.get(key);
        const redacted = (field ?? rest)?.(value[key], found);
        if (field || kind.isRecord) copy[key] = redacted;
      }
      return copy;
    };
  }
  return scalar;
});

/** A value may fail every member, so none is picked: a place is secret if any member says that it is. */
function unionRedactor(options: Shape[]): Redactor {
  const members = flatten(options);
  if (members.some((member) => member.secret)) return mask;
  const kinds = members.map((member) => member.kind);
  const objects = kinds.filter((kind) => kind.is === "object");
  const lists = kinds.filter((kind) => kind.is === "list");
  const either = (shapes: (Shape | undefined)[]): Shape | undefined => {
    const options = [...new Set(shapes)].filter((shape) => shape !== undefined);
    const [first] = options;
    return first && options.length > 1 ? { ...first, secret: false, kind: { is: "union", options } } : first;
  };
  // Built at first use: merging the members of a recursive union would otherwise never end.
  let object: Redactor | undefined;
  let list: Redactor | undefined;
  const mergedObject = (): Redactor => {
    const fields = new Map<string, Shape>();
    for (const key of objects.flatMap((kind) => [...kind.fields.keys()])) {
      const field = either(objects.map((kind) => kind.fields.get(key) ?? kind.rest));
      if (field) fields.set(key, field);
    }
    const rest = either(objects.map((kind) => kind.rest));
    return redactorOfKind({ is: "object", fields, rest, isRecord: objects.some((kind) => kind.isRecord) });
  };
  const mergedList = (): Redactor =>
    redactorOfKind({
      is: "list",
      items: [],
      rest: either(lists.flatMap((kind) => [...kind.items, kind.rest])),
    });
  const takesScalars = objects.length + lists.length < kinds.length;
  return (value, found) => {
    if (Array.isArray(value) && lists.length > 0) {
      list ??= mergedList();
      return list(value, found);
    }
    if (isRecord(value) && !(value instanceof Date) && objects.length > 0) {
      object ??= mergedObject();
      return object(value, found);
    }
    return takesScalars || !kinds.some(kindHoldsSecret) ? scalar(value) : mask(value, found);
  };
}

function flatten(options: Shape[]): Shape[] {
  const all = new Set(options);
  for (const { kind } of all) if (kind.is === "union") for (const option of kind.options) all.add(option);
  return [...all].filter((shape) => shape.secret || shape.kind.is !== "union");
}

const secretKinds = new WeakMap<Kind, boolean>();

function kindHoldsSecret(kind: Kind): boolean {
  const known = secretKinds.get(kind);
  if (known !== undefined) return known;
  const holds = someShape({ kind, secret: false }, (shape) => shape.secret);
  secretKinds.set(kind, holds);
  return holds;
}

function scalar(value: unknown): unknown {
  if (value instanceof Blob) return `[[file of ${value.size} bytes]]`;
  // The schema declares no keys here, so whatever an object holds is undeclared.
  return typeof value === "object" && !(value instanceof Date) ? "[[invalid]]" : value;
}

function mask(value: unknown, found: Set<string>): unknown {
  if (value === undefined) return undefined;
  const parts = new Set([value]);
  for (const part of parts) {
    if (typeof part === "string" || typeof part === "number" || typeof part === "bigint")
      found.add(String(part));
    else if (part instanceof Set || part instanceof Map) for (const item of part.values()) parts.add(item);
    else if (typeof part === "object" && part && !ArrayBuffer.isView(part)) {
      for (const item of Object.values(part)) parts.add(item);
    }
  }
  return MASK;
}
