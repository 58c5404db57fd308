import { defaultsKey } from "../defaults.ts";
import { activeScope, runningApps } from "../pipeline/scope.ts";

/** Far deeper than any data, and well within the stack. */
const MAX_DEPTH = 2000;
const MAX_PATH_STEPS_SHOWN = 12;
/** Undefined if the app has replaced it. */
const DATE_TO_JSON = String(Date.prototype.toJSON).includes("[native code]")
  ? Date.prototype.toJSON
  : undefined;

/** A part of a value that JSON cannot carry. Its path is filled in as it passes each container on its way out. */
class UnsupportedPart {
  readonly what: string;
  readonly path: (string | number)[] = [];

  constructor(what: string) {
    this.what = what;
  }
}

/**
 * The value in the form that `JSON.stringify` writes without loss: a Set as an array, a Map as an object, and
 * a bigint or a date as a string, since one `toJSON` would make `JSON.stringify` five times slower. Only what changes is copied. A part that JSON cannot carry is an error, or is left out.
 */
export function toJsonValue(value: unknown, unsupported: "throw" | "omit"): unknown {
  try {
    return convert(value, "", 0, unsupported === "omit");
  } catch (thrown) {
    if (!(thrown instanceof UnsupportedPart)) throw thrown;
    throw new TypeError(`JSON cannot carry ${describePath(thrown.path.reverse())}: it is ${thrown.what}.`);
  }
}

function describePath(path: (string | number)[]): string {
  if (path.length === 0) return "this value";
  const steps = path
    .slice(0, MAX_PATH_STEPS_SHOWN)
    .map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`));
  return `the value at ${steps.join("").replace(/^\./, "")}${path.length > MAX_PATH_STEPS_SHOWN ? "…" : ""}`;
}

function convert(given: unknown, key: string | number, depth: number, omits: boolean): unknown {
  if (typeof given === "bigint") return "toJSON" in BigInt.prototype ? given : given.toString();
  if (typeof given !== "object" || given === null) return given;
  // What `toJSON` does, in a quarter of its time.
  if (given instanceof Date && given.toJSON === DATE_TO_JSON)
    return Number.isNaN(given.getTime()) ? null : given.toISOString();
  try {
    if (depth > MAX_DEPTH) throw new UnsupportedPart("part of a cycle, or nested too deeply");
    const value: unknown =
      "toJSON" in given && typeof given.toJSON === "function" ? given.toJSON(`${key}`) : given;
    if (typeof value !== "object" || value === null) return convert(value, key, depth, omits);
    return value instanceof Date ? value : convertObject(value, depth + 1, omits);
  } catch (thrown) {
    if (thrown instanceof UnsupportedPart && depth > 0) thrown.path.push(key);
    throw thrown;
  }
}

function convertObject(value: object, depth: number, omits: boolean): unknown {
  if (Array.isArray(value)) return convertItems(value, depth, omits);
  const isPlain = Object.getPrototypeOf(value) === Object.prototype;
  const what = isPlain && !(Symbol.asyncIterator in value) ? undefined : unsupportedKind(value);
  if (what && omits) return undefined;
  if (what) throw new UnsupportedPart(what);
  if (isPlain) return convertFields(value, depth, omits);
  if (value instanceof Set) return convertItems([...value], depth, omits);
  if (value instanceof Map) return convertFields(Object.fromEntries(value), depth, omits);
  return ArrayBuffer.isView(value) ? convertTypedArray(value, depth) : convertFields(value, depth, omits);
}

function convertItems(items: unknown[], depth: number, omits: boolean): unknown[] {
  let copy: unknown[] | undefined;
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (typeof item !== "object" && typeof item !== "bigint") continue;
    const converted = convert(item, index, depth, omits);
    if (converted === item) continue;
    copy ??= [...items];
    copy[index] = converted;
  }
  return copy ?? items;
}

function convertFields(value: object, depth: number, omits: boolean): object {
  const fields = value as Record<string, unknown>; // Any object can be read by key.
  let copy: Record<string, unknown> | undefined;
  for (const key in fields) {
    const item = fields[key];
    if ((typeof item !== "object" && typeof item !== "bigint") || !Object.hasOwn(fields, key)) continue;
    const converted = convert(item, key, depth, omits);
    if (converted === item) continue;
    copy ??= { ...fields };
    copy[key] = converted;
  }
  return copy ?? fields;
}

/** JSON writes one as an object with a key for each index. */
function convertTypedArray(view: ArrayBufferView, depth: number): object {
  return view instanceof BigInt64Array || view instanceof BigUint64Array
    ? convertFields(view, depth, false)
    : view;
}

/** What the object is, if its content would be lost. */
function unsupportedKind(value: object): string | undefined {
  if (value instanceof Set) return undefined;
  if (value instanceof Map) return unsupportedKeys(value);
  if (value instanceof Blob) return "a file, which must be an action's whole result";
  if ("then" in value && typeof value.then === "function") return "a Promise. Add the missing `await`";
  if (Symbol.asyncIterator in value) return "a stream. Read it first, or use `async *run`";
  const tag = Object.prototype.toString.call(value).slice("[object ".length, -1);
  if (["Object", "String", "Number", "Boolean"].includes(tag) || tag.endsWith("Array")) return undefined;
  if (tag === "Error" && allowsErrors()) return undefined;
  // Such as an Error, a RegExp or a WeakMap. One with fields of its own is written as those fields.
  return Object.keys(value).length > 0 ? undefined : `of the type ${tag}. Convert it to plain data first`;
}

/** An older app may return the results of `Promise.allSettled`, and never read the `{}` that each reason becomes. */
function allowsErrors(): boolean {
  const services = activeScope()?.services ?? [...runningApps][0];
  return services?.get(defaultsKey).rules.refuseErrorsInJson === false;
}

function unsupportedKeys(map: Map<unknown, unknown>): string | undefined {
  const names = new Set<string>();
  for (const key of map.keys()) {
    if (Object(key) === key || typeof key === "symbol") {
      return "a Map with a key that is an object or a symbol. Use `[...map]` for a list of pairs";
    }
    names.add(String(key));
  }
  return names.size < map.size ? "a Map with two keys that are the same as text" : undefined;
}
