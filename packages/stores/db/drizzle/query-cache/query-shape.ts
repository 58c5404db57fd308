import {
  type Column,
  isSQLWrapper,
  Name,
  Param,
  Placeholder,
  SQL,
  StringChunk,
  Subquery,
  Table,
} from "drizzle-orm";
import { isPgEnum, PgColumn, PgSelectBase, PgTable } from "drizzle-orm/pg-core";

/** A larger query, such as a bulk insert, is rarely repeated. */
const MAX_TOKENS = 4000;

// Drizzle's types hide these symbols.
const TABLE: Record<"Name" | "Schema" | "OriginalName" | "BaseName" | "IsAlias", symbol> = Reflect.get(
  Table,
  "Symbol",
);

/** No part of a query equals one of these, so two lists of tokens are equal only for equal shapes. */
const [END, LIST, RECORD, VALUE, FRAGMENT, ALIASED, NAME, TABLE_NAME, COLUMN, SUBQUERY, WRAPPED] = Array.from(
  { length: 11 },
  () => Symbol(),
);

/** Stands for the value with this index while Drizzle builds a query's text. */
export class Slot extends Placeholder {
  readonly index: number;

  constructor(index: number) {
    super("");
    this.index = index;
  }
}

/**
 * Splits the parts of a Drizzle query into its shape, which decides its text, and its values, which become parameters.
 * With `makesCopy`, `options` also returns a copy in which each value is a `Slot`.
 */
export class QueryShape {
  readonly tokens: unknown[] = [];
  readonly values: unknown[] = [];
  /** False once it has met a part that it does not know. */
  isKnown = true;
  readonly #makesCopy: boolean;

  constructor(makesCopy: boolean) {
    this.#makesCopy = makesCopy;
  }

  /** A builder's options. There a number is a limit or an offset, and a string is a keyword or a name. */
  options(part: unknown): unknown {
    if (typeof part === "number" && part > 0) return this.#value(part);
    if (typeof part !== "object" || part === null) return this.#token(part);
    if (Array.isArray(part)) return this.#list(part, (item) => this.options(item));
    // Drizzle gives a subquery's fields their decoders while it builds, so that cannot be skipped.
    if (part instanceof Subquery) return this.#unknown();
    if (Object.getPrototypeOf(part) !== Object.prototype)
      return isSQLWrapper(part) ? this.#chunk(part) : this.#unknown();
    this.tokens.push(RECORD);
    const copy: Record<string, unknown> | undefined = this.#makesCopy ? {} : undefined;
    for (const key in part) {
      if (key === "__proto__") return this.#unknown();
      this.tokens.push(key);
      const item = this.options(Reflect.get(part, key));
      if (copy) copy[key] = item;
    }
    this.tokens.push(END);
    return copy;
  }

  /** A part of an SQL template. */
  #chunk(chunk: unknown): unknown {
    const { tokens } = this;
    if (chunk instanceof StringChunk) {
      tokens.push(chunk.value.length === 1 ? (chunk.value[0] ?? "") : chunk.value.join(""));
      return chunk;
    }
    if (chunk === undefined) return this.#token(chunk);
    if (chunk instanceof SQL) return this.#fragment(chunk);
    if (chunk instanceof PgColumn) return this.#column(chunk);
    if (chunk instanceof Param || chunk instanceof Placeholder) return this.#value(chunk);
    if (chunk instanceof Name) {
      tokens.push(NAME, chunk.value);
      return chunk;
    }
    if (chunk instanceof PgTable) return this.#table(chunk);
    if (Array.isArray(chunk)) return this.#list(chunk, (item) => this.#chunk(item));
    if (chunk instanceof SQL.Aliased) return this.#aliased(chunk);
    if (chunk instanceof Subquery) return this.#subquery(chunk);
    if (chunk instanceof PgSelectBase) {
      tokens.push(WRAPPED);
      const copy = this.#fragment(chunk.getSQL());
      return { getSQL: () => copy };
    }
    if (isPgEnum(chunk)) return this.#token(chunk);
    return isData(chunk) ? this.#value(chunk) : this.#unknown();
  }

  #fragment(fragment: SQL): unknown {
    if (Reflect.get(fragment, "shouldInlineParams") || this.tokens.length > MAX_TOKENS)
      return this.#unknown();
    this.tokens.push(FRAGMENT);
    const chunks = this.#list(fragment.queryChunks, (chunk) => this.#chunk(chunk));
    // The copy has the chunks' types, or a Slot, which is a chunk too.
    return chunks && new SQL(chunks as SQL["queryChunks"]).mapWith(Reflect.get(fragment, "decoder"));
  }

  #aliased(aliased: SQL.Aliased): unknown {
    const isSelectionField: boolean = Reflect.get(aliased, "isSelectionField");
    if (aliased.fieldAlias === undefined) return this.#unknown();
    this.tokens.push(ALIASED, aliased.fieldAlias, isSelectionField);
    const copy = this.#fragment(aliased.sql);
    return (
      copy instanceof SQL && Object.assign(new SQL.Aliased(copy, aliased.fieldAlias), { isSelectionField })
    );
  }

  #subquery({ _: { alias, isWith, sql } }: Subquery): unknown {
    this.tokens.push(SUBQUERY, alias, isWith);
    const copy = isWith ? sql : this.#fragment(sql);
    return (
      this.#makesCopy && copy instanceof SQL && new Subquery(isWith ? new SQL([]) : copy, {}, alias, isWith)
    );
  }

  /** A column or a table under an alias is a new object at each use, so its names stand for it. */
  #column(column: Column): unknown {
    if (!Reflect.get(column.table, TABLE.IsAlias)) return this.#token(column);
    this.tokens.push(COLUMN, column.name, column.keyAsName);
    this.#table(column.table);
    return column;
  }

  #table(table: Table): unknown {
    if (!Reflect.get(table, TABLE.IsAlias)) return this.#token(table);
    const name = (which: keyof typeof TABLE): unknown => Reflect.get(table, TABLE[which]);
    this.tokens.push(TABLE_NAME, name("Name"), name("Schema"), name("OriginalName"), name("BaseName"));
    return table;
  }

  #list(items: unknown[], visit: (item: unknown) => unknown): unknown[] | undefined {
    if (items.length > MAX_TOKENS) return this.#unknown();
    this.tokens.push(LIST);
    const copy: unknown[] | undefined = this.#makesCopy ? [] : undefined;
    for (let index = 0; index < items.length && this.isKnown; index++) {
      const item = visit(items[index]);
      copy?.push(item);
    }
    this.tokens.push(END);
    return copy;
  }

  #value(value: unknown): Slot | undefined {
    this.tokens.push(VALUE);
    const index = this.values.push(value) - 1;
    return this.#makesCopy ? new Slot(index) : undefined;
  }

  #token<Token>(token: Token): Token {
    this.tokens.push(token);
    return token;
  }

  #unknown(): undefined {
    this.isKnown = false;
    return undefined;
  }
}

/** An object of any other class may be one of Drizzle's, such as a view, which is a proxy that hides its methods. */
function isData(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return typeof value !== "function";
  if (value instanceof Date || value instanceof Uint8Array) return true;
  return Object.getPrototypeOf(value) === Object.prototype && !isSQLWrapper(value);
}
