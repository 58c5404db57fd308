import { type DriverValueDecoder, is, Many, noopDecoder, type QueryWithTypings, SQL, sql } from "drizzle-orm";
import { PgDialect } from "drizzle-orm/pg-core";
import type { Casing } from "./casing.ts";
import { nothingToChange } from "./empty-writes.ts";
import { type NestedField, nestedRow } from "./nested-row.ts";
import { QueryCache, type Template } from "./query-cache/query-cache.ts";
import { distinctKeys, nameInSql } from "./relation-aliases.ts";

type Level = Parameters<PgDialect["buildRelationalQueryWithoutPK"]>[0];
type Config = Exclude<Level["queryConfig"], true>;
type Built = ReturnType<PgDialect["buildRelationalQueryWithoutPK"]>;
type Decoder = DriverValueDecoder<unknown, unknown>;

/** How to read the JSON of a relation, by the selection that was built for it. */
const relationReaders = new WeakMap<object, (json: unknown[]) => unknown>();

/**
 * Makes a relational query give what a flat select gives, at any depth. Drizzle builds one level for each table.
 * This changes what each level is asked to select, and how that is read.
 */
export class ExactDialect extends PgDialect {
  isCaching = false;
  readonly #hasExactExtras: boolean;
  readonly #texts = new QueryCache<undefined>();

  /** Without `hasExactExtras`, an extra of a related row is what JSON makes of it, unless it has a `mapWith`. */
  constructor(hasExactExtras: boolean, casing: Casing | undefined) {
    super(casing && { casing });
    this.#hasExactExtras = hasExactExtras;
  }

  /** For writes, plain SQL, and the selects that the session has left to Drizzle. */
  override sqlToQuery(fragment: SQL, source?: "indexes"): QueryWithTypings {
    const build = (copy: SQL): Template<undefined> => ({ ...super.sqlToQuery(copy), extra: undefined });
    const query = this.isCaching && !source && this.#texts.get(fragment, build);
    return query ? { sql: query.sql, params: query.params } : super.sqlToQuery(fragment, source);
  }

  override escapeName(name: string): string {
    return super.escapeName(nameInSql(name));
  }

  /** Drizzle skips fields that are not columns, and would send a `set` with nothing after it. */
  override buildUpdateSet(...args: Parameters<PgDialect["buildUpdateSet"]>): SQL {
    const assignments = super.buildUpdateSet(...args);
    if (assignments.queryChunks.length === 0) throw nothingToChange();
    return assignments;
  }

  override buildRelationalQueryWithoutPK(level: Level): Built {
    const config: Config = level.queryConfig === true ? {} : level.queryConfig;
    return level.nestedQueryRelation ? this.#buildNested(level, config) : this.#buildTop(level, config);
  }

  #buildTop(level: Level, config: Config): Built {
    let given: Record<string, SQL.Aliased> = {};
    const built = this.#build(level, {
      ...config,
      extras: (...args) => {
        given = extrasOf(config, args);
        return given;
      },
    });
    // Drizzle copies each extra without its `mapWith`.
    for (const [key, extra] of Object.entries(given)) {
      const copy = built.selection.find(({ tsKey, field }) => tsKey === key && is(field, SQL.Aliased))?.field;
      if (is(copy, SQL.Aliased)) copy.sql.mapWith(decoderOf(extra.sql));
    }
    return built;
  }

  #buildNested(level: Level, config: Config): Built {
    let readFields: (text: string) => Record<string, unknown>;
    const built = this.#build(level, {
      ...config,
      columns: {},
      extras: (...args) => {
        const extras = Object.entries(extrasOf(config, args)).map(([key, extra]) =>
          this.#nestedExtra(key, extra.sql),
        );
        const row = nestedRow([...chosenColumns(level, config), ...extras]);
        readFields = row.read;
        return { fields: row.sql.as("fields") };
      },
    });
    // The record comes first, and then each relation, whose field `#build` has made.
    const relations = built.selection.slice(1).map(({ tsKey, field }) => ({
      key: tsKey,
      decoder: decoderOf((field as SQL.Aliased).sql),
    }));
    const readRow = (json: unknown): object => {
      const [record, ...related] = json as [string, ...unknown[]]; // In the order selected above.
      const row = readFields(record);
      for (const [index, { key, decoder }] of relations.entries()) {
        row[key] = related[index] === null ? null : decoder.mapFromDriverValue(related[index]);
      }
      return row;
    };
    const isMany = is(level.nestedQueryRelation, Many);
    relationReaders.set(built.selection, isMany ? (rows) => rows.map(readRow) : readRow);
    return built;
  }

  #nestedExtra(key: string, value: SQL): NestedField {
    const decoder = decoderOf(value);
    if (this.#hasExactExtras || decoder !== noopDecoder) return { key, value, decoder };
    const first = { mapFromDriverValue: (list: unknown) => (list as unknown[])[0] }; // As it is selected here.
    return { key, value: sql`json_build_array(${value})`, decoder: first };
  }

  /** Drizzle's own level, in which each relation has a distinct alias and is read like an extra. */
  #build(level: Level, config: Config): Built {
    const wanted = Object.entries(config.with ?? {}).filter(([, nested]) => nested);
    const names = wanted.map(([name]) => name);
    const keys = distinctKeys(level.tableAlias, names);
    const renamed = <Value>(values: Record<string, Value> = {}): Record<string, Value> =>
      // A name that is no relation stays undefined, for Drizzle to refuse.
      Object.fromEntries([...keys].map(([name, key]) => [key, values[name] as Value]));
    const built = super.buildRelationalQueryWithoutPK({
      ...level,
      tableConfig: { ...level.tableConfig, relations: renamed(level.tableConfig.relations) },
      queryConfig: { ...config, with: renamed(config.with) },
    });
    for (const item of built.selection) {
      const read = relationReaders.get(item.selection);
      if (!read || !is(item.field, SQL.Aliased)) continue;
      item.field.sql.mapWith(read);
      item.isJson = false;
      item.tsKey = names.find((name) => keys.get(name) === item.tsKey) ?? item.tsKey;
    }
    return built;
  }
}

type ExtrasCallback = Extract<Config["extras"], (...args: never[]) => unknown>;

function extrasOf({ extras = {} }: Config, args: Parameters<ExtrasCallback>): Record<string, SQL.Aliased> {
  return typeof extras === "function" ? extras(...args) : (extras ?? {});
}

/** `columns` lists those to take or, if none is true, those to leave out. */
function chosenColumns({ tableConfig }: Level, { columns: choices }: Config): NestedField[] {
  const all = Object.keys(tableConfig.columns);
  const listed = Object.keys(choices ?? {}).filter(
    (key) => all.includes(key) && choices?.[key] !== undefined,
  );
  const taken = listed.filter((key) => choices?.[key] === true);
  const others = choices && listed.length === 0 ? [] : all.filter((key) => !listed.includes(key));
  return (taken.length > 0 ? taken : others).flatMap((key) => {
    const column = tableConfig.columns[key];
    return column ? [{ key, value: column, decoder: column }] : [];
  });
}

/** What `mapWith` has set. Drizzle's types hide it. */
function decoderOf(expression: SQL): Decoder {
  return Reflect.get(expression, "decoder");
}
