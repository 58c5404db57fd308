import { type Issue, isRecord, mapValues } from "../../../core/index.ts";

// JSON for values that JSON would change. Every array is `[tag, ...parts]`, so no input can pass for a tag.

const VIEWS: (new (bytes: ArrayBuffer) => ArrayBufferView)[] = [
  ...[Uint8Array, Uint8ClampedArray, Uint16Array, Uint32Array, BigUint64Array],
  ...[Int8Array, Int16Array, Int32Array, BigInt64Array, Float32Array, Float64Array],
];

/** Returns a copy that survives JSON. What cannot be stored is added to `issues`. */
export function encodeValue(root: unknown, issues: Issue[]): unknown {
  const path: Issue["path"] = [];
  const ancestors = new Set<object>();

  function refuse(what: string, advice: string): null {
    issues.push({ path: [...path], message: `${what} cannot be stored in a job. ${advice}` });
    return null;
  }

  function at(step: string | number, value: unknown): unknown {
    path.push(step);
    const encoded = encode(value);
    path.pop();
    return encoded;
  }

  function encode(value: unknown): unknown {
    if (value === null || typeof value === "string" || typeof value === "boolean") return value;
    if (value === undefined) return ["undefined"];
    if (typeof value === "bigint") return ["bigint", String(value)];
    if (Object.is(value, -0)) return ["number", "-0"];
    if (typeof value === "number") return Number.isFinite(value) ? value : ["number", String(value)];
    if (typeof value !== "object") return refuse(`A ${typeof value}`, "Pass plain data");
    if (ancestors.has(value)) return refuse("A value that contains itself", "Pass plain data");
    ancestors.add(value);
    const encoded = encodeObject(value);
    ancestors.delete(value);
    return encoded;
  }

  function encodeObject(value: object): unknown {
    const items = (list: Iterable<unknown>): unknown[] => Array.from(list, (item, index) => at(index, item));
    if (Array.isArray(value)) return ["list", items(value)];
    if (value instanceof Set) return ["set", items(value)];
    if (value instanceof Map) return ["map", items(value)];
    if (value instanceof Date) return ["date", String(value.getTime())];
    if (value instanceof URL) return ["url", value.href];
    if (value instanceof ArrayBuffer) return ["ArrayBuffer", new Uint8Array(value).toBase64()];
    if (value instanceof Blob) return refuse("A file", "Save it first, and pass where it is");
    const prototype = Object.getPrototypeOf(value);
    if (prototype === null || prototype === Object.prototype) {
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, at(key, item)]));
    }
    const View = Buffer.isBuffer(value) ? Buffer : VIEWS.find((each) => each.prototype === prototype);
    if (View && ArrayBuffer.isView(value)) {
      return [View.name, new Uint8Array(value.buffer, value.byteOffset, value.byteLength).toBase64()];
    }
    return refuse(`An instance of ${prototype.constructor?.name || "a class"}`, "Pass plain data");
  }

  return encode(root);
}

export function decodeValue(encoded: unknown): unknown {
  if (isRecord(encoded)) {
    return mapValues(encoded, decodeValue);
  }
  if (!Array.isArray(encoded)) return encoded;
  const [tag, content] = encoded;
  if (tag === "undefined") return undefined;
  if (tag === "bigint") return BigInt(content);
  if (tag === "number") return Number(content);
  if (tag === "date") return new Date(Number(content));
  if (tag === "url") return new URL(content);
  if (tag === "list") return content.map(decodeValue);
  if (tag === "set") return new Set(content.map(decodeValue));
  if (tag === "map") return new Map(content.map(decodeValue));
  if (tag === "Buffer") return Buffer.from(content, "base64");
  if (tag === "ArrayBuffer") return Uint8Array.fromBase64(content).buffer;
  const View = VIEWS.find(({ name }) => name === tag);
  if (View) return new View(Uint8Array.fromBase64(content).buffer);
  throw new Error("It holds a kind of value that this version does not know.");
}
