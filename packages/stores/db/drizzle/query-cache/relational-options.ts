import {
  aliasedTableColumn,
  type Column,
  getOperators,
  getOrderByOperators,
  getTableUniqueName,
  type SQL,
  sql,
  type TableRelationalConfig,
  type TablesRelationalConfig,
} from "drizzle-orm";
import { mapValues } from "../../../../core/index.ts";
import { distinctKeys } from "../relation-aliases.ts";

type Options = Record<string, unknown>;

const OPERATORS = { where: getOperators(), orderBy: getOrderByOperators(), extras: { sql } };

/** Replaces the callbacks in the options of a relational query by what they return, so that its shape can be read. */
export class RelationalOptions {
  readonly #schema: TablesRelationalConfig;
  readonly #tableKeys: Record<string, string>;
  readonly #columns = new Map<TableRelationalConfig, Map<string, Record<string, Column>>>();

  constructor(schema: TablesRelationalConfig, tableKeys: Record<string, string>) {
    this.#schema = schema;
    this.#tableKeys = tableKeys;
  }

  /** `decoders` gets what reads each extra. */
  resolve(table: TableRelationalConfig, alias: string, options: Options, decoders: unknown[]): Options {
    const resolved = { ...options };
    for (const name of ["where", "extras", "orderBy"] as const) {
      const given = options[name];
      if (typeof given === "function")
        resolved[name] = given(this.#aliasedColumns(table, alias), OPERATORS[name]);
    }
    for (const extra of Object.values<SQL.Aliased>(Object(resolved["extras"]))) {
      const decoder = Reflect.get(Object(extra?.sql), "decoder");
      // `mapWith(Number)` wraps the function anew each time.
      const isWrapper = Object.keys(Object(decoder)).join() === "mapFromDriverValue";
      decoders.push(isWrapper ? decoder.mapFromDriverValue : decoder);
    }
    if (!options["with"]) return resolved;
    const wanted = Object.entries<Options | true>(Object(options["with"])).filter(([, nested]) => nested);
    const related: Options = {};
    let keys: Map<string, string> | undefined;
    for (const [name, nested] of wanted) {
      const relation = table.relations[name];
      const inner =
        relation && this.#schema[this.#tableKeys[getTableUniqueName(relation.referencedTable)] ?? ""];
      if (nested === true || !inner) related[name] = nested;
      else {
        keys ??= distinctKeys(
          alias,
          wanted.map(([each]) => each),
        );
        related[name] = this.resolve(inner, `${alias}_${keys.get(name)}`, nested, decoders);
      }
    }
    resolved["with"] = related;
    return resolved;
  }

  #aliasedColumns(table: TableRelationalConfig, alias: string): Record<string, Column> {
    const byAlias = this.#columns.getOrInsertComputed(table, () => new Map());
    // A caller may choose the relations, and they can nest without end.
    if (byAlias.size > 100) byAlias.clear();
    const make = (): Record<string, Column> =>
      mapValues(table.columns, (each) => aliasedTableColumn(each, alias));
    return { ...byAlias.getOrInsertComputed(alias, make) };
  }
}
