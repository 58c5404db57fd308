import { ConversionError, type Converter } from "./converter.ts";
import { textOf } from "./text.ts";

type Reviver = (key: string, value: unknown, context?: { source?: string }) => unknown;

export function parseJson(text: string, reviver?: Reviver): unknown {
  try {
    return JSON.parse(text, reviver);
  } catch (error) {
    throw error instanceof ConversionError ? error : new ConversionError("is not valid JSON");
  }
}

/** The text goes on as it is, so a number keeps all of its digits. */
export const toJson: Converter = (value) => {
  const text = textOf(value);
  parseJson(text);
  return text;
};

export const toJsonb: Converter = (value) => {
  const text = textOf(value);
  if (keysIn(JSON.stringify(parseJson(text))) !== keysIn(text)) {
    throw new ConversionError("repeats a key, of which jsonb would keep only the last");
  }
  return text;
};

function keysIn(json: string): number {
  let keys = 0;
  let inString = false;
  for (let at = 0; at < json.length; at++) {
    if (json[at] === "\\") at++;
    else if (json[at] === '"') inString = !inString;
    else if (json[at] === ":" && !inString) keys++;
  }
  return keys;
}

/** A MySQL SET, as the JSON array of its members. */
export function fromSet(convert: Converter): Converter {
  return (value) => convert(JSON.stringify(value === "" ? [] : textOf(value).split(",")));
}

/** A JSON array, as a Postgres array. */
export function toArray(convert: Converter, holdsJson: boolean): Converter {
  const literal = (item: unknown): string => {
    if (item === null) return "NULL";
    if (Array.isArray(item) && !holdsJson) return `{${item.map(literal)}}`;
    const text = typeof item === "string" && !holdsJson ? item : JSON.stringify(item);
    return `"${convert(text).replace(/["\\]/g, "\\$&")}"`;
  };
  const keepDigits: Reviver = (_, item, context) =>
    typeof item === "number" ? JSON.rawJSON(context?.source ?? String(item)) : item;
  return (value) => {
    const items = parseJson(toJsonb(value), keepDigits);
    if (!Array.isArray(items)) throw new ConversionError("is not a JSON array");
    return `{${items.map(literal)}}`;
  };
}
