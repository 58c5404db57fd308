import { badRequest, messageOf, type TypedError } from "../errors/errors.ts";
import { toJsonValue } from "./json-value.ts";
import { byKey } from "./records.ts";

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/**
 * Serializes a value as every transport does: dates and bigints as strings, a Set as an array, a Map as an object, and
 * `undefined` as `null`.
 *
 * It throws for a part that JSON cannot represent, and names its path.
 *
 * Such parts are a Promise, a stream, an iterator, a nested file or Response, and a value that contains itself. So is a
 * Map with an object as a key or with two keys that are equal as text, and a built-in object with no fields of its own,
 * such as a RegExp, a WeakMap, an ArrayBuffer or a plain Error.
 *
 * @example
 * ```ts
 * import { toJson } from "nuncio";
 *
 * toJson({ id: 1n, tags: new Set(["a"]) }); // {"id":"1","tags":["a"]}
 * ```
 */
export function toJson(value: unknown): string {
  return JSON.stringify(toJsonValue(value, "throw")) ?? "null";
}

/** Leaves out what JSON cannot carry. For a value that only describes something, and is not worth a failure. */
export function toPartialJson(value: unknown): string {
  return JSON.stringify(toJsonValue(value, "omit")) ?? "null";
}

/** With the keys of each object in order, so that equal values give equal text. */
export function toSortedJson(value: unknown): string {
  return JSON.stringify(JSON.parse(toJson(value)), (_key, item: unknown) =>
    isRecord(item) ? Object.fromEntries(Object.entries(item).sort(byKey)) : item,
  );
}

export function canBeJson(value: unknown): boolean {
  try {
    toJson(value);
    return true;
  } catch {
    return false;
  }
}

/** Parses a caller's JSON. `what` names it in errors, which quote none of it. */
export function parseJson(text: string, what: string, maxDepth: number): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw badRequest(`${what} is not valid JSON: ${withoutQuotes(messageOf(error))}.`);
  }
  checkParsedJson(value, what, maxDepth);
  return value;
}

/** Applies the same rules to JSON that was parsed elsewhere. */
export function checkParsedJson(value: unknown, what: string, maxDepth: number): void {
  if (!sanitize(value, maxDepth)) throw nestingError(what, maxDepth);
}

export function parseJsonObject(text: string, what: string, maxDepth: number): Record<string, unknown> {
  const value = parseJson(text, what, maxDepth);
  if (isRecord(value)) return value;
  const found = Array.isArray(value) ? "an array" : value === null ? "null" : `a ${typeof value}`;
  throw badRequest(`${what} must be a JSON object, not ${found}.`);
}

export function nestingError(what: string, maxDepth: number): TypedError {
  return badRequest(`${what} is nested more than ${maxDepth} deep (limits.depth).`);
}

/** Drops `__proto__` keys, which a later merge could turn into a prototype. False if it is too deep. */
function sanitize(value: unknown, depthLeft: number): boolean {
  if (Array.isArray(value)) {
    if (depthLeft === 0) return false;
    for (const item of value) if (typeof item === "object" && !sanitize(item, depthLeft - 1)) return false;
    return true;
  }
  if (!isRecord(value)) return true;
  if (depthLeft === 0) return false;
  for (const key in value) {
    const item = value[key];
    if (key === "__proto__") delete value[key];
    else if (typeof item === "object" && !sanitize(item, depthLeft - 1)) return false;
  }
  return true;
}

/** The engine's messages, up to where they begin to quote the text. */
const GRAMMAR_ONLY =
  /^(Expected '[:,\]}]'|Property name must be a string literal|Unterminated string|Unexpected (EOF|comma)|Invalid (number|escape))/;

function withoutQuotes(engineMessage: string): string {
  const reason = engineMessage.replace("JSON Parse error: ", "");
  if (reason.startsWith("Single quotes")) return "strings take double quotes, not single ones";
  if (reason.startsWith("Unexpected identifier")) return "a word has no double quotes around it";
  const kept = GRAMMAR_ONLY.exec(reason)?.[0] ?? "unexpected text";
  return kept.charAt(0).toLowerCase() + kept.slice(1).replace("EOF", "end");
}
