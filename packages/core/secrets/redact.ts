import { isRecord } from "../json/json.ts";
import { alternatives, type Kind, memoizeByKind, type Shape } from "../schema/kinds.ts";
import { maskFor, mismatchMask, type Redactor } from "./mask.ts";

export function redactorFor(shape: Shape): Redactor {
  if (shape.secret) return maskFor([shape]);
  const redact = redactorOfKind(shape.kind);
  return (value, found) => (value === undefined || value === null ? value : redact(value, found));
}

const redactorOfKind = memoizeByKind((kind): Redactor => {
  if (kind.is === "any") return (value) => value;
  if (kind.is === "union") return unionRedactor(kind.options);
  const onMismatch = mismatchMask(kind) ?? redactScalar;
  if (kind.is === "list") {
    const items = kind.items.map(redactorFor);
    const rest = kind.rest ? redactorFor(kind.rest) : onMismatch;
    // In a tuple that is too short, a secret may be at another item's index.
    const least = onMismatch === redactScalar ? 0 : items.length;
    return (value, found) =>
      (Array.isArray(value) && value.length >= least) || value instanceof Set
        ? Array.from(value, (item, index) => (items[index] ?? rest)(item, found))
        : onMismatch(value, found);
  }
  if (kind.is === "object") {
    const fields = new Map([...kind.fields].map(([key, field]) => [key, redactorFor(field)]));
    const rest = kind.rest && redactorFor(kind.rest);
    return (given, found) => {
      const value = given instanceof Map ? Object.fromEntries(given) : given;
      if (!isRecord(value) || value instanceof Set) return onMismatch(value, found);
      const copy: Record<string, unknown> = {};
      for (const key in value) {
        const field = fields.get(key);
        // An undeclared key is not copied, but it may be a secret one misspelt.
        const redacted = (field ?? rest ?? onMismatch)(value[key], found);
        if (field || kind.isRecord) copy[key] = redacted;
      }
      return copy;
    };
  }
  return redactScalar;
});

const unionRedactors = new WeakMap<Shape, { members: Shape[]; redact: Redactor }[]>();

/** One redactor for each set of members. Otherwise every new path through a recursive union would add one. */
function unionRedactor(options: Shape[]): Redactor {
  const members = alternatives(options);
  const [first] = members;
  if (!first) return redactScalar;
  const known = unionRedactors.get(first) ?? [];
  const isSame = (other: Shape[]): boolean =>
    other.length === members.length && other.every((each) => members.includes(each));
  const same = known.find((each) => isSame(each.members));
  if (same) return same.redact;
  const redact = members.some((member) => member.secret) ? maskFor(members) : mergeMembers(members);
  unionRedactors.set(first, [...known, { members, redact }]);
  return redact;
}

/** A value may fail every member, so none is picked: a place is secret if any member says that it is. */
function mergeMembers(members: Shape[]): Redactor {
  const kinds = members.map((member) => member.kind);
  const objects = kinds.filter((kind) => kind.is === "object");
  const lists = kinds.filter((kind) => kind.is === "list");
  const either = (shapes: (Shape | undefined)[]): Shape | undefined => {
    const options = [...new Set(shapes)].filter((shape) => shape !== undefined);
    const [first] = options;
    return first && options.length > 1 ? { ...first, secret: false, kind: { is: "union", options } } : first;
  };
  const onMismatch = mismatchMask({ is: "union", options: members });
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
  return (value, found) => {
    if ((Array.isArray(value) || value instanceof Set) && lists.length > 0) {
      list ??= mergedList();
      return list(value, found);
    }
    if (isRecord(value) && !(value instanceof Date || value instanceof Blob) && objects.length > 0) {
      object ??= mergedObject();
      return object(value, found);
    }
    return onMismatch && !kinds.some((kind) => takesScalar(kind, value))
      ? onMismatch(value, found)
      : redactScalar(value);
  };
}

function takesScalar(kind: Kind, value: unknown): boolean {
  // Text that opens as JSON may be another member, secret and all, that could not be read.
  if (typeof value === "string" && /^\s*[[{]/.test(value)) return false;
  if (kind.is === "choice") return kind.values.includes(value);
  if (typeof value === "object") return value instanceof Date || value instanceof Blob;
  return kind.is === typeof value || kind.is === "model";
}

function redactScalar(value: unknown): unknown {
  if (value instanceof Blob) return `[[file of ${value.size} bytes]]`;
  // The schema declares no keys here, so whatever an object holds is undeclared.
  return typeof value === "object" && !(value instanceof Date) ? "[[invalid]]" : value;
}
