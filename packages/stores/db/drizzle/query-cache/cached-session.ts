import {
  fillPlaceholders,
  getTableColumns,
  type Query,
  type RelationalSchemaConfig,
  SQL,
  type TablesRelationalConfig,
} from "drizzle-orm";
import {
  PgColumn,
  type PgDialect,
  PgPreparedQuery,
  type PgSelectConfig,
  PgTable,
  type PreparedQueryConfig,
  type SelectedFieldsOrdered,
} from "drizzle-orm/pg-core";
import { PostgresJsSession } from "drizzle-orm/postgres-js";
import type { FindManyParts } from "../../queries/relational-query.ts";
import { QueryCache } from "./query-cache.ts";
import { RelationalOptions } from "./relational-options.ts";
import { type RowReader, rowReader } from "./row-reader.ts";

type Send = (text: string, parameters: unknown[], asArrays: boolean) => Promise<unknown>;
type Schema = RelationalSchemaConfig<TablesRelationalConfig>;

/** The fields of Drizzle's builders that its types hide. */
export interface SelectBuilder {
  config: PgSelectConfig;
  joinsNotNullableMap: Record<string, boolean>;
}

class PreparedQuery extends PgPreparedQuery<PreparedQueryConfig> {
  /** Drizzle's builders set it. */
  declare joinsNotNullableMap: Record<string, boolean> | undefined;
  readonly #send: Send;
  readonly #fields: SelectedFieldsOrdered | undefined;
  readonly #readAll: ((rows: unknown[][]) => unknown) | undefined;

  constructor(
    send: Send,
    query: Query,
    fields?: SelectedFieldsOrdered,
    readAll?: (rows: unknown[][]) => unknown,
  ) {
    super(query, undefined, undefined);
    this.#send = send;
    this.#fields = fields;
    this.#readAll = readAll;
  }

  async execute(placeholders: Record<string, unknown> = {}): Promise<unknown> {
    if (!this.isResponseInArrayMode()) return await this.all(placeholders);
    const { sql, params } = this.query;
    const rows = (await this.#send(sql, fillPlaceholders(params, placeholders), true)) as unknown[][]; // As asked for.
    return this.#readAll
      ? this.#readAll(rows)
      : rows.map(rowReader(this.#fields ?? [], this.joinsNotNullableMap));
  }

  async all(placeholders: Record<string, unknown> = {}): Promise<unknown> {
    return await this.#send(this.query.sql, fillPlaceholders(this.query.params, placeholders), false);
  }

  isResponseInArrayMode(): boolean {
    return this.#fields !== undefined || this.#readAll !== undefined;
  }
}

/** Runs Drizzle's queries, and has Drizzle build the text of each shape of select only once. */
export class CachedSession extends PostgresJsSession<never, Record<string, unknown>, TablesRelationalConfig> {
  readonly #send: Send;
  readonly #schema: Schema;
  readonly #relationalOptions: RelationalOptions;
  readonly #selects = new QueryCache<undefined>();
  readonly #relationalQueries = new QueryCache<RowReader>();
  readonly #seenDecoders = new WeakSet<object>();

  constructor(send: Send, client: never, dialect: PgDialect, schema: Schema) {
    super(client, dialect, schema);
    this.#send = send;
    this.#schema = schema;
    this.#relationalOptions = new RelationalOptions(schema.schema, schema.tableNamesMap);
  }

  override prepareQuery: PostgresJsSession<never, never, never>["prepareQuery"] = (
    query,
    fields,
    _name,
    _mode,
    readAll,
  ) => new PreparedQuery(this.#send, query, fields, readAll) as never; // The caller's types are those of its fields.

  /** `usual` is Drizzle's own way. */
  prepareSelect(builder: SelectBuilder, usual: (builder: SelectBuilder) => unknown): unknown {
    const { config, joinsNotNullableMap } = builder;
    const fields: SelectedFieldsOrdered = [];
    if (config.setOperators.length > 0 || config.fieldsFlat || !flatten(config.fields, [], fields))
      return usual(builder);
    const options = { ...config, fields: fields.map(({ field }) => field) };
    const query = this.#selects.get(options, (copy) => {
      const fieldsFlat = copy.fields.map((field, index) => ({ path: fields[index]?.path ?? [], field }));
      return {
        ...this.#toQuery(this.dialect.buildSelectQuery({ ...copy, fields: {}, fieldsFlat })),
        extra: undefined,
      };
    });
    if (!query) return usual(builder);
    return Object.assign(new PreparedQuery(this.#send, query, fields), { joinsNotNullableMap });
  }

  prepareRelational(builder: FindManyParts, usual: (builder: FindManyParts) => unknown): unknown {
    const { table, tableConfig, config, mode } = builder;
    const identities: unknown[] = [];
    const tableAlias = tableConfig.tsName;
    const options = this.#relationalOptions.resolve(tableConfig, tableAlias, config, identities);
    // A decoder that is made for each query would fill the cache with entries that are never used again.
    const unseen = identities.filter((decoder) => !this.#seenDecoders.has(Object(decoder)));
    for (const decoder of unseen) this.#seenDecoders.add(Object(decoder));
    identities.push(tableConfig);
    const build = (queryConfig: object) => {
      const level = { ...this.#schema, table, tableConfig, tableAlias, queryConfig };
      const { sql, selection } = this.dialect.buildRelationalQueryWithoutPK(level);
      // The dialect has made each relation a field like any other.
      const fields = selection.map(({ tsKey, field }) => ({ path: [tsKey], field })) as SelectedFieldsOrdered;
      return { ...this.#toQuery(sql as SQL), extra: rowReader(fields) };
    };
    const query = unseen.length === 0 && this.#relationalQueries.get(options, build, identities);
    // The app's callbacks have run, and must not run again.
    if (!query) return usual(Object.assign(Object.create(builder), { config: options }));
    const readAll = (rows: unknown[][]): unknown =>
      mode === "many" ? rows.map(query.extra) : rows[0] && query.extra(rows[0]);
    return new PreparedQuery(this.#send, query, undefined, readAll);
  }

  #toQuery(fragment: SQL): Query {
    const { sql, params } = this.dialect.sqlToQuery(fragment);
    return { sql, params };
  }
}

/** As Drizzle's `orderSelectedFields`. False for a selection that only Drizzle can read. */
function flatten(fields: object, prefix: string[], into: SelectedFieldsOrdered): boolean {
  for (const [key, field] of Object.entries(fields)) {
    const path = [...prefix, key];
    if (field instanceof PgColumn || field instanceof SQL || field instanceof SQL.Aliased)
      into.push({ path, field });
    else if (field instanceof PgTable) flatten(getTableColumns(field), path, into);
    else if (!isPlain(field) || !flatten(field, path, into)) return false;
  }
  return true;
}

function isPlain(value: unknown): value is object {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}
