import { z } from "zod";
import { Inputs, type Issue, isRecord, TextTree } from "../../core/index.ts";

/** Stops parsing a filter at its first error. */
export class FilterError extends Error {
  readonly path: Issue["path"];

  constructor(path: Issue["path"], message: string) {
    super(message);
    this.path = path;
  }
}

/** A part of a filter as it was given, and where it is. */
export class FilterNode {
  readonly value: unknown;
  readonly #path: Issue["path"];
  /** It came as keys such as `filter[0]=eq`, which carry only text. */
  readonly #isText: boolean;

  constructor(value: unknown, path: Issue["path"] = [], isText = false) {
    this.value = value;
    this.#path = path;
    this.#isText = isText;
  }

  refuse(message: string): never {
    throw new FilterError(this.#path, message);
  }

  child(key: string | number, value: unknown, isText = this.#isText): FilterNode {
    return new FilterNode(value, [...this.#path, key], isText);
  }

  /** Undefined unless it is a list. */
  items(): FilterNode[] | undefined {
    if (Array.isArray(this.value)) return Array.from(this.value, (item, index) => this.child(index, item));
    const entries = isRecord(this.value) ? Object.entries(this.value) : [];
    const isIndexed = entries.length > 0 && entries.every(([key], index) => key === String(index));
    return isIndexed ? entries.map(([, item], index) => this.child(index, item, true)) : undefined;
  }

  /** Reads it as an action would an input of this schema. */
  as<Value>(schema: z.ZodType<Value>): Value {
    if (this.value === null) this.refuse("Nothing compares with null. Use isNull or isNotNull");
    const { values, issues } = readerFor(schema).read(
      this.#isText ? { text: treeOf({ value: this.value }) } : { json: { value: this.value } },
    );
    if (issues[0]) this.refuse(issues[0].message);
    const parsed = schema.safeParse(values["value"]);
    return parsed.success ? parsed.data : this.refuse(parsed.error.issues[0]?.message ?? "Invalid input");
  }
}

const MAX_JSON_TEXT_DEPTH = 64;
const readers = new WeakMap<z.ZodType, Inputs>();

function readerFor(schema: z.ZodType): Inputs {
  const reader = readers.get(schema) ?? new Inputs(z.object({ value: schema }), MAX_JSON_TEXT_DEPTH);
  readers.set(schema, reader);
  return reader;
}

function treeOf(plain: unknown): TextTree {
  if (typeof plain !== "object" || plain === null) return TextTree.of(String(plain));
  const tree = new TextTree();
  for (const [key, item] of Object.entries(plain)) tree.set(key, treeOf(item));
  return tree;
}
