import type { Field } from "./fields.ts";

/** What was typed cannot be sent. The message never quotes it. */
export class InvalidInputError extends Error {}

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** Converts a control's text to a JSON value. The action's own schema does all other checking. */
export function parseValue({ kind, choices }: Pick<Field, "kind" | "choices">, text: string): unknown {
  if (kind === "choice") return choices[Number(text)];
  if (kind === "number") return exactNumber(text.trim());
  if (kind === "time") return toIsoTime(text);
  if (kind !== "json" && kind !== "any") return text;
  try {
    return JSON.parse(text, keepDigits);
  } catch (thrown) {
    if (thrown instanceof InvalidInputError) throw thrown;
    if (kind === "any" && !/^\s*[[{]/.test(text)) return text;
    throw new InvalidInputError("This is not valid JSON. Check its quotes, commas and brackets.");
  }
}

function exactNumber(text: string): number {
  if (!DECIMAL.test(text)) throw new InvalidInputError("Expected a number, such as 3 or -1.5");
  return requireExact(Number(text), text);
}

function keepDigits(_key: string, value: unknown, context?: { source?: string }): unknown {
  return typeof value === "number" ? requireExact(value, context?.source ?? String(value)) : value;
}

/** An id must not be rounded into another. Who writes an exponent does not expect every digit to be kept. */
function requireExact(number: number, text: string): number {
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER || (Number.isFinite(number) && /e/i.test(text))) {
    return number;
  }
  throw new InvalidInputError(`Too large to hold exactly: the limit is ${Number.MAX_SAFE_INTEGER}`);
}

/** The control's value is the browser's local time, with no offset. */
function toIsoTime(text: string): string {
  const date = new Date(text);
  if (Number.isNaN(date.getTime())) throw new InvalidInputError("Expected a date and a time");
  return date.toISOString();
}
