import { getTableColumns, getTableName, is } from "drizzle-orm";
import {
  getMaterializedViewConfig,
  getTableConfig,
  getViewConfig,
  isPgEnum,
  isPgSequence,
  PgMaterializedView,
  PgPolicy,
  PgRole,
  PgSchema,
  PgTable,
  PgView,
} from "drizzle-orm/pg-core";
import { SetupError } from "../../../../core/index.ts";
import type { Casing } from "../../drizzle/casing.ts";
import { watchedTablesIn } from "../../drizzle/watch-tables.ts";
import { belongsToTenants, exportsFor, TENANT_SCHEMA } from "../../tenants/placeholder.ts";
import { quoteName } from "../catalog/sql-text.ts";
import {
  type DeclaredEnum,
  describePolicy,
  describeSequence,
  describeTable,
  enumOf,
} from "./describe-table.ts";
import { LiteralDialect } from "./literals.ts";
import { emptySnapshot, type Snapshot, type ViewSnapshot } from "./snapshot-types.ts";

/** Everything that an app's schema files export, and how its columns are named. */
export interface AppSchemaFiles {
  exports: Record<string, unknown>;
  casing?: Casing | undefined;
}

/** What the schema files declare: the shared part, or each tenant's. It includes what is used and not exported. */
export function describeSchema(files: AppSchemaFiles, forTenants: boolean): Snapshot {
  const snapshot = describeExports(files, forTenants);
  const tables = Object.values(files.exports).filter((value) => is(value, PgTable));
  for (const used of tables.flatMap((table) =>
    Object.values(getTableColumns(table)).flatMap((column) => enumOf(column) ?? []),
  )) {
    if ((used.schema === TENANT_SCHEMA) === forTenants) addEnum(snapshot, used);
  }
  const { enums, sequences, views } = snapshot;
  const created = Object.values(views).filter(({ isExisting }) => !isExisting);
  for (const { schema } of [...[snapshot.tables, enums, sequences].flatMap(Object.values), ...created]) {
    if (!["", "public", TENANT_SCHEMA].includes(schema)) snapshot.schemas[schema] = schema;
  }
  return snapshot;
}

/** The same, without the enums and schemas that are only used. */
export function describeExports({ exports, casing }: AppSchemaFiles, forTenants: boolean): Snapshot {
  const dialect = new LiteralDialect(casing);
  const snapshot = emptySnapshot();
  const values = Object.values(exportsFor(exports, forTenants));
  for (const value of values) {
    if (is(value, PgTable)) {
      const table = describeTable(value, dialect);
      snapshot.tables[`${table.schema || "public"}.${table.name}`] = table;
    } else if (is(value, PgView) || is(value, PgMaterializedView)) {
      const view = describeView(value, dialect);
      if (casing && view.definition) view.definition = withColumnNames(view.definition, exports);
      snapshot.views[`${view.schema}.${view.name}`] = view;
    } else if (isPgSequence(value)) {
      const { seqName: name = "", schema = "public", seqOptions } = value;
      snapshot.sequences[`${schema}.${name}`] = { name, schema, ...describeSequence(seqOptions) };
    } else if (isPgEnum(value)) addEnum(snapshot, value);
    else if (is(value, PgSchema) && value.schemaName !== "public")
      snapshot.schemas[value.schemaName] = value.schemaName;
    else if (is(value, PgRole) && !Reflect.get(value, "_existing")) {
      const [createDb = false, createRole = false, inherit = true] = [
        "createDb",
        "createRole",
        "inherit",
      ].map((key) => Reflect.get(value, key));
      snapshot.roles[value.name] = { name: value.name, createDb, createRole, inherit };
    }
  }
  for (const policy of values.filter((value) => is(value, PgPolicy)))
    addLinkedPolicy(snapshot, policy, dialect);
  for (const table of watchedTablesIn(exports)) {
    const { name, schema = "public" } = getTableConfig(table);
    if (belongsToTenants(table) === forTenants) snapshot.watched[`${schema}.${name}`] = { name, schema };
  }
  // Through JSON, so that it compares equal with what was read from a file.
  return JSON.parse(JSON.stringify(snapshot));
}

function addEnum({ enums }: Snapshot, { enumName: name, schema = "public", enumValues }: DeclaredEnum): void {
  const other = enums[`${schema}.${name}`];
  if (other && !Bun.deepEquals(other.values, enumValues)) {
    throw new SetupError(`Two enums are named "${name}", with different values. Rename one.`);
  }
  enums[`${schema}.${name}`] = { name, schema, values: [...enumValues] };
}

function describeView(view: PgView | PgMaterializedView, dialect: LiteralDialect): ViewSnapshot {
  const stored = is(view, PgMaterializedView) ? getMaterializedViewConfig(view) : undefined;
  const {
    name,
    schema = "public",
    query,
    isExisting,
    with: options,
  } = stored ?? getViewConfig(view as PgView);
  const { withNoData, tablespace, using } = stored ?? {};
  const definition = query && dialect.textOf(query);
  return {
    name,
    schema,
    definition,
    isExisting,
    with: options,
    materialized: !!stored,
    withNoData,
    tablespace,
    using,
  };
}

/** Drizzle writes a view's query as the file is loaded, when it knows no casing, and so names columns by their keys. */
function withColumnNames(query: string, exports: Record<string, unknown>): string {
  const tables = Object.values(exports).filter((value) => is(value, PgTable));
  const columns = tables.flatMap((table) => Object.entries(getTableColumns(table)));
  return query.replace(/'(?:[^']|'')*'|"(\w+)"/g, (token, key?: string) => {
    const isName =
      query.includes(`as ${token}`) ||
      columns.some(([, { name }]) => name === key) ||
      tables.some((table) => getTableName(table) === key);
    const column =
      !isName &&
      columns.find(
        ([each, { name }]) =>
          each === key && name.replaceAll("_", "").toLowerCase() === key.replaceAll("_", "").toLowerCase(),
      );
    return column ? quoteName(column[1].name) : token;
  });
}

function addLinkedPolicy(snapshot: Snapshot, policy: PgPolicy, dialect: LiteralDialect): void {
  const linked: PgTable | undefined = Reflect.get(policy, "_linkedTable");
  if (!linked) return;
  const { name, schema = "public" } = getTableConfig(linked);
  const described = describePolicy(policy, dialect);
  const table = snapshot.tables[`${schema}.${name}`];
  if (table) table.policies[policy.name] = described;
  else
    snapshot.policies[policy.name] = { ...described, schema, on: `${quoteName(schema)}.${quoteName(name)}` };
}
