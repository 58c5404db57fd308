import { getTableColumns, is } from "drizzle-orm";
import { getTableConfig, type PgColumn, PgTable } from "drizzle-orm/pg-core";
import { SetupError } from "../../../core/index.ts";
import { belongsToTenants, schemaOfTenant } from "../../../stores/db/index.ts";
import type { ColumnType } from "../convert/by-type.ts";
import { quote } from "../names.ts";
import type { TargetConnection } from "./connection.ts";
import type { ForeignKey } from "./foreign-key.ts";

export interface TargetColumn {
  name: string;
  /** Its key in the Drizzle table. */
  property: string;
  declared: PgColumn | undefined;
  type: ColumnType;
  /** The type to cast text to. It has no length or precision, since a cast cuts a value down to those. */
  cast: string;
  isDomain: boolean;
  isRequired: boolean;
  hasDefault: boolean;
  isGenerated: boolean;
  sequence: string | null;
}

export interface TargetTable {
  name: string;
  /** The name that the schema exports it under. */
  exported: string;
  /** Quoted and qualified, for SQL. */
  id: string;
  columns: TargetColumn[];
  foreignKeys: ForeignKey[];
  /** The columns of each constraint and index. */
  constraints: Map<string, string[]>;
}

const idOf = (oid: string): string =>
  `(select format('%s.%I', relnamespace::regnamespace, relname) from pg_class where oid = ${oid})`;

const namesOf = (table: string, numbers: string): string => `to_json(array(
  select attname from unnest(${numbers}) with ordinality as k(attnum, place) join pg_attribute using (attnum)
  where attrelid = ${table} order by place))`;

const COLUMNS = `
  select attname as name, format_type(atttypid, -1) as cast, own.typtype = 'd' as "isDomain",
    attnotnull as "isRequired", atthasdef or attidentity <> '' as "hasDefault", attgenerated <> '' as "isGenerated",
    pg_get_serial_sequence($1::text, attname) as sequence,
    json_build_object(
      'name', item.typname, 'modifier', greatest(atttypmod, own.typtypmod), 'isArray', base.typcategory = 'A',
      'labels', (select json_agg(enumlabel order by enumsortorder) from pg_enum where enumtypid = item.oid)
    ) as type
  from pg_attribute
  join pg_type own on own.oid = atttypid
  join pg_type base on base.oid = coalesce(nullif(own.typbasetype, 0), own.oid)
  join pg_type item on item.oid = case base.typcategory when 'A' then base.typelem else base.oid end
  where attrelid = $1::text::regclass and attnum > 0 and not attisdropped order by attnum`;

const FOREIGN_KEYS = `
  select conname as name, $1::text as table, ${namesOf("conrelid", "conkey")} as columns,
    ${idOf("confrelid")} as parent, ${namesOf("confrelid", "confkey")} as "parentColumns", convalidated as "isValid",
    format('alter table %1$s add constraint %2$I %3$s not valid; comment on constraint %2$I on %1$s is %4$L',
      $1::text, conname, pg_get_constraintdef(oid), obj_description(oid, 'pg_constraint')) as restore
  from pg_constraint where conrelid = $1::text::regclass and contype = 'f' and conparentid = 0 order by conname`;

// An index on an expression names its columns only through what it depends on.
const CONSTRAINTS = `
  select conname as name, ${namesOf("conrelid", "conkey")} as columns
  from pg_constraint where conrelid = $1::text::regclass
  union all
  select relname, ${namesOf("indrelid", "array(select refobjsubid from pg_depend where objid = indexrelid)")}
  from pg_index join pg_class on pg_class.oid = indexrelid
  where indrelid = $1::text::regclass and not exists (select from pg_constraint where conindid = indexrelid and contype <> 'f')`;

/** The app's tables as the database has them, which is what a row must fit: one tenant's, or the shared ones. */
export async function readTargets(
  connection: TargetConnection,
  schema: Record<string, unknown>,
  tenant?: string,
): Promise<TargetTable[]> {
  const tables = new Map<string, TargetTable>();
  for (const [exported, table] of Object.entries(schema)) {
    if (!is(table, PgTable) || belongsToTenants(table) !== (tenant !== undefined)) continue;
    const { name, schema: within } = getTableConfig(table);
    const destination = tenant === undefined ? within && quote(within) : schemaOfTenant(tenant);
    const path = destination ? `${destination}.${quote(name)}` : quote(name);
    const [found] = await connection.query<{ id: string | null }>(
      `select ${idOf("to_regclass($1)")} as id`,
      path,
    );
    const id = found?.id;
    if (!id) {
      throw new SetupError(
        `The database has no table ${path}. Run \`nuncio db generate\` and \`nuncio db migrate\`, then import.`,
      );
    }
    const declared = Object.entries(getTableColumns(table));
    const columns = (await connection.query<TargetColumn>(COLUMNS, id)).map((column) => {
      const [property = column.name, own] = declared.find(([, each]) => each.name === column.name) ?? [];
      return { ...column, property, declared: own };
    });
    const constraints = await connection.query<{ name: string; columns: string[] }>(CONSTRAINTS, id);
    tables.set(id, {
      name,
      exported,
      id,
      columns,
      foreignKeys: await connection.query<ForeignKey>(FOREIGN_KEYS, id),
      constraints: new Map(constraints.map((each) => [each.name, each.columns])),
    });
  }
  return [...tables.values()];
}
