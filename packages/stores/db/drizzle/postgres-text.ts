// Reads values from the text that Postgres prints for them, with the results that the driver gives.
import { drizzleTypes } from "../connections/driver.ts";

type Parser = (text: string) => unknown;

const asText: Parser = (text) => text;
const asJson: Parser = (text) => drizzleTypes["json"]?.parse?.(text);

/** By the name of the type in SQL. Any other type stays text, and an array is parsed by its element's type. */
const PARSERS = new Map<string, Parser>([
  ...["smallint", "integer", "smallserial", "serial", "oid", "real", "double precision"].map(
    (type): [string, Parser] => [type, Number],
  ),
  ["boolean", (text) => text === "t"],
  ["bytea", parseBytes],
  ["json", asJson],
  ["jsonb", asJson],
  // `drizzleTypes` hands these arrays through as text.
  ["date[]", asText],
  ["numeric[]", asText],
  ["timestamp with time zone[]", asText],
  ["timestamp without time zone[]", asText],
]);

export function parserOfType(type: string): Parser {
  const known = PARSERS.get(type);
  if (known) return known;
  const bracket = type.search(/(?:\[\d*\])+$/);
  if (bracket === -1) return asText;
  const element = type.slice(0, bracket);
  const parse = parserOfType(element);
  return (text) => parseArray(text, parse, element === "box" ? BOX_TOKEN : ARRAY_TOKEN);
}

function parseBytes(text: string): Buffer {
  if (text.startsWith("\\x")) return Buffer.from(text.slice(2), "hex");
  // The form that `bytea_output = escape` asks for.
  const byte = (_all: string, code: string): string =>
    code === "\\" ? code : String.fromCharCode(Number.parseInt(code, 8));
  return Buffer.from(text.replace(/\\(\\|\d{3})/g, byte), "latin1");
}

/** A brace, an opening quote, or an item with no quotes. */
const ARRAY_TOKEN = /[{}"]|[^{},]+/g;
const BOX_TOKEN = /[{}"]|[^{};]+/g;

/** `{1,NULL,"a b"}`, with any number of dimensions. */
export function parseArray(text: string, parse: Parser = asText, token: RegExp = ARRAY_TOKEN): unknown[] {
  const outermost: unknown[] = [];
  const open = [outermost];
  // Bounds may come first, as in `[0:1]={1,2}`.
  token.lastIndex = text.indexOf("{") + 1;
  for (let match = token.exec(text); match; match = token.exec(text)) {
    const [found] = match;
    if (found === "}") open.pop();
    else if (found === "{") {
      const inner: unknown[] = [];
      open.at(-1)?.push(inner);
      open.push(inner);
    } else if (found === '"') {
      const start = token.lastIndex;
      let end = start;
      while (end < text.length && text[end] !== '"') end += text[end] === "\\" ? 2 : 1;
      token.lastIndex = end + 1;
      open.at(-1)?.push(parse(text.slice(start, end).replace(/\\(.)/gs, "$1")));
    } else open.at(-1)?.push(found === "NULL" ? null : parse(found));
  }
  return outermost;
}

/** The fields of `(1,,"a ""b""")`. An empty field is null. */
export function parseRecord(text: string): (string | null)[] {
  const fields: (string | null)[] = [];
  const last = text.length - 1;
  for (let start = 1; start <= last; ) {
    let end: number;
    if (text[start] === '"') {
      end = text.indexOf('"', start + 1) + 1;
      while (text[end] === '"') end = text.indexOf('"', end + 1) + 1;
      const quoted = text.slice(start + 1, end - 1);
      fields.push(quoted.replaceAll('""', '"').replaceAll("\\\\", "\\"));
    } else {
      end = text.indexOf(",", start);
      if (end === -1) end = last;
      fields.push(end === start ? null : text.slice(start, end));
    }
    start = end + 1;
  }
  return fields;
}
