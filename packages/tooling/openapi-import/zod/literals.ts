import { object, quote } from "../../scaffold/index.ts";
import type { Json } from "../model/index.ts";

const { E, LN2, LN10, LOG2E, LOG10E, PI, SQRT1_2, SQRT2 } = Math;

export function numberCode(value: number): string {
  const text = Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
  // Biome treats 3.1416 as a mistake, and asks for Math.PI.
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
