import { COLUMN_TYPES } from "../../columns/column-types.ts";
import {
  type Catalog,
  type ColumnDetails,
  catalogOf,
  type DatabaseObject,
  keyOf,
  type ObjectKind,
} from "../catalog/objects.ts";
import { qualifiedName, quoteName, ROLE_KEYWORDS, storedName } from "../catalog/sql-text.ts";
import { columnDefinition, enumDefinition, sequenceClauses } from "../catalog/statements.ts";
import type {
  ColumnSnapshot,
  IndexSnapshot,
  PolicySnapshot,
  Snapshot,
  TableSnapshot,
  ViewSnapshot,
} from "./snapshot-types.ts";

const SERIAL_TYPES: Record<string, string> = {
  smallserial: "smallint",
  serial: "integer",
  bigserial: "bigint",
};

/** A snapshot as objects, each with the SQL that creates it. `home` is where Nuncio's own column types are made. */
export function declaredObjects(snapshot: Snapshot, home: string): Catalog {
  const tables = Object.values(snapshot.tables);
  const types = tables.flatMap(({ columns }) =>
    Object.values(columns).map(({ type }) => elementOf(type).name),
  );
  return catalogOf([
    ...Object.keys(snapshot.schemas).map((name) => object("schema", name, "", name, "")),
    ...Object.values(snapshot.enums).map(({ schema, name, values }) => ({
      ...object("enum", schema, "", name, enumDefinition(values)),
      values,
    })),
    ...COLUMN_TYPES.filter(({ name }) => types.includes(name)).map(({ name, keyword, definition }) => ({
      ...object("type", home, "", name, definition),
      keyword,
    })),
    ...Object.values(snapshot.sequences).map((sequence) =>
      object(
        "sequence",
        sequence.schema,
        "",
        sequence.name,
        ["AS bigint", ...sequenceClauses(sequence)].join(" "),
      ),
    ),
    ...tables.flatMap(tableObjects),
    ...Object.values(snapshot.views).flatMap((view) => (view.isExisting ? [] : viewObject(view))),
    ...Object.values(snapshot.policies).map((policy) => {
      const table = policy.on.slice(quoteName(policy.schema).length + 2, -1).replaceAll('""', '"');
      return object("policy", policy.schema, table, policy.name, policyDefinition(policy));
    }),
  ]);
}

function object(
  kind: ObjectKind,
  schema: string,
  table: string,
  name: string,
  definition: string,
): DatabaseObject {
  const names = {
    kind,
    schema: storedName(schema || "public"),
    table: storedName(table),
    name: storedName(name),
  };
  return { ...names, key: keyOf(names), definition, dependsOn: [] };
}

function tableObjects(table: TableSnapshot): DatabaseObject[] {
  const own = (kind: ObjectKind, name: string, definition: string): DatabaseObject =>
    object(kind, table.schema, table.name, name, definition);
  const list = (names: string[]): string => `(${names.map(quoteName).join(", ")})`;
  const columns = Object.values(table.columns);
  const keyColumns = columns.filter(({ primaryKey }) => primaryKey).map(({ name }) => name);
  const primaryKeys = [
    // As Postgres names it.
    ...(keyColumns.length > 0 ? [{ name: `${storedName(table.name, 58)}_pkey`, columns: keyColumns }] : []),
    ...Object.values(table.compositePrimaryKeys),
  ];
  const policies = Object.values(table.policies ?? {});
  return [
    {
      ...object("table", table.schema, "", table.name, ""),
      hasRowSecurity: table.isRLSEnabled || policies.length > 0,
    },
    ...columns.map((snapshot) => {
      const column = columnDetails(snapshot, table);
      column.notNull ||= primaryKeys.some(({ columns }) => columns.includes(snapshot.name));
      return { ...own("column", snapshot.name, columnDefinition(column)), column };
    }),
    ...primaryKeys.map(({ name, columns }) => own("constraint", name, `PRIMARY KEY ${list(columns)}`)),
    ...Object.entries(table.uniqueConstraints).map(([name, { nullsNotDistinct, columns }]) =>
      own("constraint", name, `UNIQUE ${nullsNotDistinct ? "NULLS NOT DISTINCT " : ""}${list(columns)}`),
    ),
    ...Object.values(table.checkConstraints ?? {}).map(({ name, value }) =>
      own("constraint", name, `CHECK (${value})`),
    ),
    ...Object.values(table.indexes).map((index) => ({
      ...own("index", index.name, indexDefinition(index)),
      keyword: index.isUnique ? "UNIQUE INDEX" : undefined,
      isConcurrent: index.concurrently,
    })),
    ...Object.values(table.foreignKeys).map((key) => {
      const target = `${quoteName(key.schemaTo ?? "public")}.${quoteName(key.tableTo)} ${list(key.columnsTo)}`;
      const actions = Object.entries({ DELETE: key.onDelete, UPDATE: key.onUpdate }).flatMap(
        ([event, action]) => (action && action !== "no action" ? ` ON ${event} ${action.toUpperCase()}` : []),
      );
      return own(
        "foreign key",
        key.name,
        `FOREIGN KEY ${list(key.columnsFrom)} REFERENCES ${target}${actions.join("")}`,
      );
    }),
    ...policies.map((policy) => own("policy", policy.name, policyDefinition(policy))),
  ];
}

function elementOf(type: string): { name: string; brackets: string } {
  const [, name = "", brackets = ""] = /^(.*?)((?:\[\d*\])*)$/s.exec(type) ?? [];
  return { name, brackets };
}

function columnDetails(column: ColumnSnapshot, table: TableSnapshot): ColumnDetails {
  const { name, brackets } = elementOf(column.type);
  const { typeSchema, identity } = column;
  // A custom type's name is SQL, but for one word in mixed case, which can only be meant as it is written.
  const spelt = /^(?=.*[a-z])(?=.*[A-Z])\w+$/.test(name) ? quoteName(name) : (SERIAL_TYPES[name] ?? name);
  const hasOwnName = identity && identity.name !== `${table.name}_${column.name}_seq`;
  return {
    type: (typeSchema ? `${quoteName(typeSchema)}.${quoteName(name)}` : spelt) + brackets,
    notNull: column.notNull,
    default: column.default === undefined ? undefined : String(column.default),
    generated: column.generated?.as,
    serial: !typeSchema && name in SERIAL_TYPES ? "" : undefined,
    identity: identity && {
      ...identity,
      always: identity.type === "always",
      name: hasOwnName ? qualifiedName(identity.schema, identity.name) : undefined,
    },
  };
}

function indexDefinition({ method, columns, where, with: options }: IndexSnapshot): string {
  const parts = columns.map(({ expression, isExpression, asc, nulls, opclass }) => {
    if (isExpression) return needsBrackets(expression) ? `(${expression})` : expression;
    const order = asc && nulls === "last" ? [] : [asc ? "ASC" : "DESC", `NULLS ${nulls.toUpperCase()}`];
    return [quoteName(expression), opclass ?? [], order].flat().join(" ");
  });
  return `USING ${method} (${parts.join(", ")})${withClause(options)}${where ? ` WHERE ${where}` : ""}`;
}

/** Postgres takes a bare column or function call, each with an order after it, but no bare operator. */
function needsBrackets(expression: string): boolean {
  let outside = expression.replace(/'(?:[^']|'')*'|"(?:[^"]|"")*"/g, "x");
  while (/\([^()]*\)/.test(outside)) outside = outside.replace(/\([^()]*\)/g, "");
  return !outside.includes(",") && /[-+*/<>=~!@#%^&|:[]|\b(is|case)\b/i.test(outside);
}

function withClause(options: Record<string, unknown> = {}, nameOf = (key: string): string => key): string {
  const settings = Object.entries(options).map(([key, value]) => `${nameOf(key)} = ${value}`);
  return settings.length > 0 ? ` WITH (${settings.join(", ")})` : "";
}

function viewObject(view: ViewSnapshot): DatabaseObject {
  const words = [
    view.using && `USING ${quoteName(view.using)}`,
    withClause(view.with, (key) => key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)).trim(),
    view.tablespace && `TABLESPACE ${quoteName(view.tablespace)}`,
    `AS ${view.definition?.trim().replace(/;$/, "")}`,
    view.withNoData && "WITH NO DATA",
  ];
  const definition = words.filter(Boolean).join(" ");
  return {
    ...object("view", view.schema, "", view.name, definition),
    keyword: view.materialized ? "MATERIALIZED VIEW" : undefined,
  };
}

function policyDefinition(policy: PolicySnapshot): string {
  const roles = policy.to.map((role) => (ROLE_KEYWORDS.includes(role) ? role : quoteName(role)));
  const using = policy.using ? ` USING (${policy.using})` : "";
  const check = policy.withCheck ? ` WITH CHECK (${policy.withCheck})` : "";
  return `AS ${policy.as} FOR ${policy.for} TO ${roles.join(", ")}${using}${check}`;
}
