import type { Field } from "./fields.ts";

/** What was typed cannot be sent. The message never quotes it. */
export class Unreadable extends Error {}

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** The JSON value that a control's text stands for. The action's own schema does all other checking. */
export function meaningOf({ kind, choices }: Pick<Field, "kind" | "choices">, text: string): unknown {
  if (kind === "choice") return choices[Number(text)];
  if (kind === "number") return exactNumber(text.trim());
  if (kind === "time") return moment(text);
  if (kind !== "json" && kind !== "any") return text;
  try {
    return JSON.parse(text, keepDigits);
  } catch (thrown) {
    if (thrown instanceof Unreadable) throw thrown;
    if (kind === "any" && !/^\s*[[{]/.test(text)) return text;
    throw new Unreadable("This is not valid JSON. Check its quotes, commas and brackets.");
  }
}

function exactNumber(text: string): number {
  if (!DECIMAL.test(text)) throw new Unreadable("Expected a number, such as 3 or -1.5");
  return keptExactly(Number(text), text);
}

function keepDigits(_key: string, value: unknown, context?: { source?: string }): unknown {
  return typeof value === "number" ? keptExactly(value, context?.source ?? String(value)) : value;
}

/** An id must not be rounded into another. Who writes an exponent does not expect every digit to be kept. */
function keptExactly(number: number, text: string): number {
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER || (Number.isFinite(number) && /e/i.test(text))) {
    return number;
  }
  throw new Unreadable(`Too large to hold exactly: the limit is ${Number.MAX_SAFE_INTEGER}`);
}

/** The control gives the browser's local time, with no offset. */
function moment(text: string): string {
  const date = new Date(text);
  if (Number.isNaN(date.getTime())) throw new Unreadable("Expected a date and a time");
  return date.toISOString();
}
