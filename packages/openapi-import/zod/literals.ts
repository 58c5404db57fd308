import { object, quote } from "../../scaffold/index.ts";
import type { Json } from "../model/index.ts";

const { E, LN2, LN10, LOG2E, LOG10E, PI, SQRT1_2, SQRT2 } = Math;

export function numberCode(value: number): string {
  const text = Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
  // Biome takes 3.1416 for a slip, and asks for Math.PI.
  const isNearConstant =
    /\.\d{3}/.test(text) &&
    [E, LN2, LN10, LOG2E, LOG10E, PI, SQRT1_2, SQRT2].some(
      (constant) => Math.abs(constant - Math.abs(value)) < 10 ** (2 - String(Math.abs(value)).length),
    );
  return isNearConstant ? `Number(${quote(text)})` : text;
}

export function jsonCode(value: Json): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "number") return numberCode(value);
  if (Array.isArray(value)) return `[${value.map(jsonCode).join(", ")}]`;
  if (value === null || typeof value === "boolean") return String(value);
  return object(Object.entries(value).map(([key, item]) => [key, jsonCode(item)]));
}

/** `\p{L}` means a letter only with the `u` flag, under which many other patterns do not compile. */
export function regExpOf(pattern: string): RegExp {
  try {
    return new RegExp(pattern, /\\[pPu]\{/.test(pattern) ? "u" : "");
  } catch {
    return new RegExp(pattern);
  }
}

/** The parts of a pattern that neither Biome nor tsc has anything to say about. */
const PLAIN_PART =
  /\\[dDwWsSbB^$.*+?()[\]{}|/\\]|\(\?(?::|=|!)|\{\d+(?:,\d*)?\}|\[\^?(?:\\[dDwWsS\]\\/]|[ -Z[^-~])+\]/g;

/** A literal, or undefined for a pattern that is safe from linters only as a string. */
export function regExpLiteral(pattern: string): string | undefined {
  const { source, flags } = regExpOf(pattern);
  const rest = source.replace(PLAIN_PART, "a");
  return flags || /[^ -~]|[\\[\]{}]|\(\?| {2}/.test(rest) ? undefined : `/${source}/`;
}
