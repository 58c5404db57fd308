import { isRecord, type PreparedAction, type Shape } from "../../../core/index.ts";

/** Leaves out the keys that parsing would drop: one of them may be a secret under a misspelt name. */
export function declaredInputs({ inputs }: PreparedAction, values: Record<string, unknown>): object {
  return pick(values, inputs.fields, inputs.takesOtherKeys ? (value) => value : undefined);
}

function keepDeclared(shape: Shape | undefined, value: unknown): unknown {
  const kind = shape?.kind;
  if (kind?.is === "list" && Array.isArray(value)) {
    return value.map((item, index) => keepDeclared(kind.items[index] ?? kind.rest, item));
  }
  if (!isOrdinaryObject(value)) return value;
  if (kind?.is === "object")
    return pick(value, kind.fields, kind.rest && ((item) => keepDeclared(kind.rest, item)));
  if (kind?.is !== "union") return value;
  // Which member will take it is not known here, so a key stays if any of them declares it.
  const keys = new Set<string>();
  for (const { kind: member } of kind.options) {
    if (member.is === "object" && !member.rest) for (const key of member.fields.keys()) keys.add(key);
    else if (["object", "union", "any"].includes(member.is)) return value;
  }
  return pick(value, new Map([...keys].map((key) => [key, undefined])), undefined);
}

function pick(
  value: Record<string, unknown>,
  fields: ReadonlyMap<string, Shape | undefined>,
  other: ((value: unknown) => unknown) | undefined,
): object {
  const entries: [string, unknown][] = [];
  // Zod also reads a field from a getter of the value's class.
  const inherited = [...fields.keys()].filter((key) => key in value && !(key in Object.prototype));
  for (const key of new Set([...Object.keys(value), ...inherited])) {
    if (fields.has(key)) entries.push([key, keepDeclared(fields.get(key), value[key])]);
    else if (other) entries.push([key, other(value[key])]);
  }
  return Object.fromEntries(entries);
}

/** A plain object or an instance of the app's own class, and not a Date, Map, file or the like. */
function isOrdinaryObject(value: unknown): value is Record<string, unknown> {
  return isRecord(value) && Object.prototype.toString.call(value) === "[object Object]";
}
