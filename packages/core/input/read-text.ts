import { messageOf } from "../errors/errors.ts";
import { parseJson } from "../json/json.ts";
import {
  alternatives,
  type Kind,
  type ListKind,
  memoizeByKind,
  type ObjectKind,
  type Shape,
  takesAnyJson,
} from "../schema/kinds.ts";
import { type Reader, withCatch } from "./read-context.ts";
import { jsonReaderFor, shadowsPrototype } from "./read-json.ts";
import { unionReader } from "./read-union.ts";
import { ParseFailure, readBigint, readBoolean, readDate, readNumber } from "./scalars.ts";
import { TextTree } from "./text-tree.ts";

/** Paths, queries, forms and flags carry only text. The schema says what the text means. */
export function textReaderFor(shape: Shape): Reader<TextTree> {
  const read = withCatch(shape, withJsonText(shape, readerOfKind(shape.kind)));
  const keepsEmpty = acceptsText(shape, "");
  const takesNull = shape.nullable && !acceptsText(shape, "null");
  return (tree, context) => {
    const text = onlyValue(tree);
    if (isBlank(text) && !(keepsEmpty && typeof text === "string")) {
      return shape.nullable && !shape.optional ? null : undefined;
    }
    return takesNull && text === "null" ? null : read(tree, context);
  };
}

/** Whether the shape accepts this text without conversion. */
function acceptsText(shape: Shape, text: string): boolean {
  return alternatives([shape]).some(({ kind, converted }) => {
    if (kind.is === "choice") return kind.values.includes(text);
    return !converted && (kind.is === "string" || kind.is === "any");
  });
}

function onlyValue(tree: TextTree): string | Blob | undefined {
  return tree.values.length === 1 && !tree.children ? tree.values[0] : undefined;
}

/** A form sends a file field that was left alone as a nameless, empty file. */
function isBlank(value: string | Blob | undefined): boolean {
  return typeof value === "string" ? value.trim() === "" : value?.size === 0 && !Reflect.get(value, "name");
}

/** Objects, models and lists of anything but text may also be given as JSON text. */
function withJsonText(shape: Shape, read: Reader<TextTree>): Reader<TextTree> {
  const opening = jsonOpening(shape.kind);
  if (!opening) return read;
  const readJson = jsonReaderFor(shape);
  // Text such as "[draft] Notes" is a JSON value too: a string.
  const takesAnyText = takesAnyJson(shape);
  return (tree, context) => {
    const text = onlyValue(tree);
    if (typeof text !== "string" || !opening.test(text)) return read(tree, context);
    try {
      return readJson(parseJson(text, "The text", context.maxDepth), context);
    } catch (error) {
      return takesAnyText ? text : context.addIssue(messageOf(error), text);
    }
  };
}

function jsonOpening(kind: Kind): RegExp | undefined {
  if (kind.is === "object" || kind.is === "model") return /^\s*\{/;
  if (kind.is === "list") return kind.rest?.kind.is === "string" ? undefined : /^\s*\[/;
  if (kind.is !== "union") return undefined;
  const kinds = alternatives(kind.options).map((option) => option.kind.is);
  const takesJson = !kinds.includes("string") && (kinds.includes("object") || kinds.includes("list"));
  return takesJson || takesAnyJson({ kind }) ? /^\s*[[{]/ : undefined;
}

const readerOfKind = memoizeByKind((kind): Reader<TextTree> => {
  switch (kind.is) {
    case "any":
      return (tree) => tree.plain();
    case "string":
    case "file":
      return singleValueReader((text) => text);
    case "number":
      return singleValueReader(readNumber);
    case "bigint":
      return singleValueReader(readBigint);
    case "date":
      return singleValueReader(readDate);
    case "choice":
      return singleValueReader((text) => readChoice(text, kind.values));
    case "boolean":
      return readCheckbox;
    case "model": {
      const readId = singleValueReader((text) => {
        const id = kind.id.kind.is === "number" ? readNumber(text) : text;
        return id instanceof ParseFailure ? text : id;
      });
      return (tree, context) => readId(tree.children?.get(kind.key) ?? tree, context);
    }
    case "list":
      return listReader(kind);
    case "object":
      return objectReader(kind);
    case "union": {
      // Without keys it may be JSON text, whose tags are not known yet.
      const fieldOf = (tree: TextTree, key: string): unknown =>
        tree.children ? tree.children.get(key)?.values[0] : null;
      return unionReader(kind.options, textReaderFor, fieldOf, (tree) => tree.plain());
    }
  }
});

function singleValueReader(read: (text: string) => unknown): Reader<TextTree> {
  return (tree, context) => {
    const value = onlyValue(tree);
    if (value !== undefined)
      return typeof value === "string" ? context.valueOrIssue(read(value), value) : value;
    const found = tree.children ? "nested keys" : `it was given ${tree.values.length} times`;
    return context.addIssue(`Expected one value, but ${tree.children ? "got " : ""}${found}`, tree.plain());
  };
}

function readChoice(text: string, values: readonly unknown[]): unknown {
  if (values.includes(text)) return text;
  const meanings = [readNumber(text), readBigint(text), readBoolean(text), text === "null" ? null : text];
  const index = meanings.findIndex((meaning) => values.includes(meaning));
  return index === -1 ? text : meanings[index];
}

/** A checkbox often comes with a hidden field of the same name that says "off", so that the key is always sent. */
const readCheckbox: Reader<TextTree> = (tree, context) => {
  const words = tree.values.filter((value) => !isBlank(value)).map((value) => readBoolean(String(value)));
  const failure = tree.children ? readBoolean("") : words.find((word) => word instanceof ParseFailure);
  if (failure) return context.valueOrIssue(failure, tree.plain());
  return words.length > 0 ? words.includes(true) : undefined;
};

function listReader(kind: ListKind): Reader<TextTree> {
  const items = kind.items.map(textReaderFor);
  const rest: Reader<TextTree> = kind.rest ? textReaderFor(kind.rest) : (tree) => tree.plain();
  return (tree, context) => {
    const indexed = [...(tree.children ?? [])];
    if (indexed.some(([key]) => !/^\d+$/.test(key))) return context.addIssue("Expected a list", tree.plain());
    indexed.sort(([a], [b]) => Number(a) - Number(b));
    const members = [...tree.values.map(TextTree.of), ...indexed.map(([, member]) => member)];
    const read = members.map((member, index) => context.at(index, items[index] ?? rest, member));
    return items.length > 0 ? read : read.filter((item) => item !== undefined);
  };
}

function objectReader(kind: ObjectKind): Reader<TextTree> {
  const fields = new Map([...kind.fields].map(([key, field]) => [key, textReaderFor(field)]));
  const rest = kind.rest && textReaderFor(kind.rest);
  const bare = shadowsPrototype(kind);
  return (tree, context) => {
    if (tree.values.length > 0) {
      return context.addIssue("Expected an object, as JSON text or as keys such as name[key]", tree.plain());
    }
    const read: Record<string, unknown> = bare ? Object.create(null) : {};
    for (const [key, child] of tree.children ?? []) {
      const reader = fields.get(key) ?? rest;
      const value = reader && context.at(key, reader, child);
      if (value !== undefined) read[key] = value;
    }
    return read;
  };
}
