import { indent } from "./layout.ts";

export const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;

/** Leaves room on the line for what comes before an object. */
const MAX_INLINE_LENGTH = 64;

/** Any text as a string literal on one line. */
export function quote(text: string): string {
  // Linters take `${` for a mistaken template, and invisible characters can disguise code.
  return JSON.stringify(text).replace(/(?<=\$)\{|[\p{Cc}\p{Cf}\p{Z}]/gu, (found) =>
    found === " " ? found : found.split("").map(escaped).join(""),
  );
}

function escaped(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** Reads a property: `owner.name` or `owner["2fa"]`. */
export function member(owner: string, name: string): string {
  return IDENTIFIER.test(name) ? `${owner}.${name}` : `${owner}[${quote(name)}]`;
}

export type Entry = readonly [key: string, code: string];

/** An object literal, on one line if it is short. */
export function object(entries: readonly Entry[]): string {
  if (entries.length === 0) return "{}";
  const inline = `{ ${entries.map(property).join(", ")} }`;
  return inline.length > MAX_INLINE_LENGTH || inline.includes("\n") ? multilineObject(entries) : inline;
}

/** An object literal with a line for each property. */
export function multilineObject(entries: readonly Entry[]): string {
  return `{\n${indent(entries.map((entry) => `${property(entry)},`).join("\n"))}\n}`;
}

function property([key, code]: Entry): string {
  // Written any other way, it would set the object's prototype.
  if (key === "__proto__") return `["__proto__"]: ${code}`;
  if (key === "then") return `// biome-ignore lint/suspicious/noThenProperty: it is data\nthen: ${code}`;
  if (key === code && IDENTIFIER.test(key) && !["true", "false", "null", "undefined"].includes(key))
    return key;
  return `${IDENTIFIER.test(key) ? key : quote(key)}: ${code}`;
}

export function stringList(texts: readonly string[]): string {
  return `[${texts.map(quote).join(", ")}]`;
}

const { E, LN2, LN10, LOG2E, LOG10E, PI, SQRT1_2, SQRT2 } = Math;

function numberCode(value: number): string {
  const text = Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
  // Biome treats 3.1416 as a mistake, and asks for Math.PI.
  const isNearConstant =
    /\.\d{3}/.test(text) &&
    [E, LN2, LN10, LOG2E, LOG10E, PI, SQRT1_2, SQRT2].some(
      (constant) => Math.abs(constant - Math.abs(value)) < 10 ** (2 - String(Math.abs(value)).length),
    );
  return isNearConstant ? `Number(${quote(text)})` : text;
}

/** Any JSON value as code. */
export function literal(value: unknown): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "number") return numberCode(value);
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (typeof value !== "object" || value === null) return String(value);
  return object(Object.entries(value).map(([key, each]) => [key, literal(each)]));
}
