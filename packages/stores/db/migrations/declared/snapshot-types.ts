// The format of the files in migrations/meta. It is that of drizzle-kit's snapshots, so that theirs can be adopted.
import type { SequenceOptions } from "../catalog/objects.ts";

type ByName<Value> = Record<string, Value>;

export interface ColumnSnapshot {
  name: string;
  type: string;
  /** The schema of an enum. */
  typeSchema?: string | undefined;
  primaryKey: boolean;
  notNull: boolean;
  /** SQL, or a number, a boolean or null. */
  default?: unknown;
  generated?: { as: string; type: "stored" } | undefined;
  identity?: (SequenceOptions & { type: "always" | "byDefault"; name: string; schema: string }) | undefined;
}

export interface IndexSnapshot {
  name: string;
  columns: {
    expression: string;
    isExpression: boolean;
    asc: boolean;
    nulls: string;
    opclass?: string | undefined;
  }[];
  isUnique: boolean;
  where?: string | undefined;
  concurrently: boolean;
  method: string;
  with: Record<string, unknown>;
}

export interface ForeignKeySnapshot {
  name: string;
  tableFrom: string;
  tableTo: string;
  schemaTo?: string | undefined;
  columnsFrom: string[];
  columnsTo: string[];
  onDelete?: string | undefined;
  onUpdate?: string | undefined;
}

export interface PolicySnapshot {
  name: string;
  as: string;
  for: string;
  to: string[];
  using?: string | undefined;
  withCheck?: string | undefined;
}

export interface TableSnapshot {
  name: string;
  /** Empty for `public`. */
  schema: string;
  columns: ByName<ColumnSnapshot>;
  indexes: ByName<IndexSnapshot>;
  foreignKeys: ByName<ForeignKeySnapshot>;
  compositePrimaryKeys: ByName<{ name: string; columns: string[] }>;
  uniqueConstraints: ByName<{ name?: string | undefined; nullsNotDistinct: boolean; columns: string[] }>;
  policies: ByName<PolicySnapshot>;
  checkConstraints: ByName<{ name: string; value: string }>;
  isRLSEnabled: boolean;
}

export interface ViewSnapshot {
  name: string;
  schema: string;
  definition?: string | undefined;
  isExisting: boolean;
  materialized: boolean;
  with?: Record<string, unknown> | undefined;
  withNoData?: boolean | undefined;
  tablespace?: string | undefined;
  using?: string | undefined;
}

export interface RoleSnapshot {
  name: string;
  createDb: boolean;
  createRole: boolean;
  inherit: boolean;
}

/** What schema files declare. A table, an enum, a sequence or a view is under `schema.name`. */
export interface Snapshot {
  schemas: ByName<string>;
  enums: ByName<{ name: string; schema: string; values: string[] }>;
  sequences: ByName<SequenceOptions & { name: string; schema: string }>;
  roles: ByName<RoleSnapshot>;
  tables: ByName<TableSnapshot>;
  views: ByName<ViewSnapshot>;
  /** Those on a table that is not declared. `on` is its quoted name. */
  policies: ByName<PolicySnapshot & { schema: string; on: string }>;
  /** The tables that `watchTables` names. drizzle-kit has no such field. */
  watched: ByName<{ name: string; schema: string }>;
}

export function emptySnapshot(): Snapshot {
  return {
    schemas: {},
    enums: {},
    sequences: {},
    roles: {},
    tables: {},
    views: {},
    policies: {},
    watched: {},
  };
}
