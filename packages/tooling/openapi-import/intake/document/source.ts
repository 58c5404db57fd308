import { readFileSync } from "node:fs";
import { type ErrorCode, isMap, isNode, isScalar, LineCounter, parseDocument, visit } from "yaml";
import { decodeText, messageOf, SetupError } from "../../../../core/index.ts";
import type { Json } from "../../model/index.ts";

export type Path = readonly (string | number)[];

/** One file of a document. */
export interface Source {
  file: string;
  /** What messages call it. */
  label: string;
  value: Json;
  /** `pets.yaml:12:5`, for the deepest part of the path that exists. */
  locate(path: Path): string;
}

/** Far more than a document uses, and far fewer than would exhaust memory. */
const MAX_YAML_ALIASES = 10_000;

/** Where the parser's own words would not help. */
const CAUSES: Partial<Record<ErrorCode, string>> = {
  MULTIPLE_DOCS: "It holds more than one document",
  MULTILINE_IMPLICIT_KEY: 'Expected "key: value", with a plain space after the colon',
};

/**
 * JSON is read as the YAML that it is, which gives every value a line and finds repeated keys.
 *
 * A file is UTF-8 or UTF-16, with or without a byte order mark.
 */
export function readSource(file: string, label: string): Source {
  const lineCounter = new LineCounter();
  const schema = /\.json$/i.test(file) ? "json" : "core";
  const options = {
    lineCounter,
    schema,
    merge: true,
    prettyErrors: false,
    stringKeys: true,
    logLevel: "error",
  } as const;
  const document = parseDocument(textOf(file, label), options);
  const position = (offset: number): string => {
    const { line, col } = lineCounter.linePos(offset);
    return `${label}:${Math.max(line, 1)}:${col}`;
  };
  const refuse = (offset: number, cause: string): never => {
    throw new SetupError(`${position(offset)}: not valid ${schema === "json" ? "JSON" : "YAML"}. ${cause}.`);
  };
  const [error] = document.errors;
  if (schema === "json") {
    // YAML would take a `//` comment for the start of the key that follows it.
    visit(document, {
      Scalar(_, { type, source = "", range }) {
        if (type !== "PLAIN" || !range || /^(true|false|null|-?\d[\d.e+-]*|)$/i.test(source)) return;
        if (range[0] > (error?.pos[0] ?? Infinity)) return;
        refuse(
          range[0],
          `Found ${JSON.stringify(source.slice(0, 12))} outside quotes. JSON has no comments or bare words`,
        );
      },
    });
  }
  if (error) refuse(error.pos[0], CAUSES[error.code] ?? error.message);
  // Unquoted, `1.10` would be the number 1.1.
  for (const path of [["openapi"], ["swagger"], ["info", "version"]]) {
    const node = document.getIn(path, true);
    if (isScalar(node) && typeof node.value === "number") node.value = node.source;
  }

  function locate(path: Path): string {
    if (path.length === 0) return position(document.contents?.range[0] ?? 0);
    const owner = document.getIn(path.slice(0, -1), true);
    const node = isMap(owner)
      ? owner.items.find(({ key }) => String(key) === path.at(-1))?.key
      : document.getIn(path, true);
    return isNode(node) && node.range ? position(node.range[0]) : locate(path.slice(0, -1));
  }
  try {
    const value: Json = JSON.parse(JSON.stringify(document.toJS({ maxAliasCount: MAX_YAML_ALIASES })));
    return { file, label, value, locate };
  } catch (cause) {
    throw new SetupError(`${label}: its YAML aliases cannot be expanded. ${messageOf(cause)}`, { cause });
  }
}

function textOf(file: string, label: string): string {
  let bytes: Uint8Array;
  try {
    bytes = readFileSync(file);
  } catch (cause) {
    throw new SetupError(`Cannot read ${label}: ${messageOf(cause)}`, { cause });
  }
  // A document starts with ASCII, so a zero there is half of a UTF-16 unit.
  const unmarked = bytes[0] === 0 ? "utf-16be" : bytes[1] === 0 ? "utf-16le" : undefined;
  try {
    return decodeText(bytes, unmarked).replace(/\r\n?/g, "\n");
  } catch (cause) {
    const line = new TextDecoder().decode(bytes).split("\uFFFD")[0]?.split("\n").length;
    throw new SetupError(`${label}:${line}: this is not UTF-8 or UTF-16 text. Save it as UTF-8.`, { cause });
  }
}
