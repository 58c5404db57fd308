import { getTableColumns } from "drizzle-orm";
import { getTableConfig, type PgColumn } from "drizzle-orm/pg-core";
import { rowRuleOf } from "../../../stores/db/index.ts";
import { block, lines } from "../code/layout.ts";
import { type Entry, member, object, quote } from "../code/literals.ts";
import { type Import, pathFrom } from "../code/module.ts";
import { identifier } from "../code/names.ts";
import type { Column, Table, TableExport } from "../code/table.ts";
import type { NewFile } from "../files.ts";
import type { FieldType } from "./fields.ts";
import { holdsUserId } from "./owner.ts";
import type { ExistingTable, Project } from "./project.ts";
import { sampleOf } from "./samples.ts";
import { testCase, testFile } from "./test-file.ts";

/** By Drizzle's name for a column's function, or for the type of its values. */
const SAMPLE_TYPES: Record<string, FieldType> = {
  text: "string",
  integer: "int",
  number: "int",
  doublePrecision: "number",
  bigint: "bigint",
  boolean: "boolean",
  timestamp: "date",
  date: "date",
  uuid: "uuid",
  jsonb: "json",
  json: "json",
  money: "money",
};

/** Stores a row, after one in each table that it must refer to. */
export function tableTest(table: Table, project: Project): NewFile {
  const { exportName, file } = table;
  const own: Import[] = [[exportName, pathFrom(file, file)], ...tenantImports(table)];
  const row = sampleRow(table, project, file);
  if (!row) {
    const test = tableTestCase(
      table,
      `the migrations make ${table.name} with all of its columns`,
      `expect(await app.api.db.db.select().from(${exportName})).toEqual([]);`,
    );
    return testFile(project, { beside: file, imports: own }, test);
  }
  const test = tableTestCase(
    table,
    `${table.name} stores a row`,
    "const { db } = app.api.db;",
    ...row.statements,
    `const values: typeof ${exportName}.$inferInsert = ${object(row.values)};`,
    `await db.insert(${exportName}).values(values);`,
    `expect(await db.select().from(${exportName})).toMatchObject([values]);`,
  );
  return testFile(project, { beside: file, imports: [...own, ...row.imports] }, test);
}

/** A test that queries the table. For a tenant's table it runs in a new tenant, and needs `tenantImports`. */
export function tableTestCase(table: Table, title: string, ...statements: (string | false)[]): string {
  if (!table.isPerTenant) return testCase(title, ...statements);
  const inTenant = `${block('await withTenant("acme", async () =>', lines(...statements))});`;
  return testCase(title, 'await createTenant("acme");', inTenant);
}

export function tenantImports({ isPerTenant }: Table): Import[] {
  return isPerTenant ? ["createTenant", "withTenant"].map((name) => [name, "nuncio/data"]) : [];
}

interface SampleRow {
  values: Entry[];
  statements: string[];
  imports: Import[];
  /** For each parent row under a row rule, its owner's id as code, or undefined if the rule asks for more. */
  owners: (string | undefined)[];
}

/** Values for a row, and the code that a test beside `file` needs first. Undefined if none can be made up. */
export function sampleRow(table: Table, project: Project, file: string): SampleRow | undefined {
  const parents = new ParentRows({ file, exportName: table.exportName }, project.tables);
  const needed = table.columns.filter(
    ({ role, references, isNullable }) => !role && !(references && isNullable),
  );
  const values = complete(needed.map((column) => [column.key, parents.valueFor(column)]));
  return (
    values && { values, statements: parents.statements, imports: parents.imports, owners: parents.owners }
  );
}

function complete(entries: [string, string | undefined][]): Entry[] | undefined {
  const known = entries.flatMap(([key, code]): Entry[] => (code === undefined ? [] : [[key, code]]));
  return known.length === entries.length ? known : undefined;
}

/** Code that inserts rows into the app's tables. Undefined means a value that cannot be made up. */
class ParentRows {
  readonly imports: Import[] = [];
  readonly statements: string[] = [];
  readonly owners: (string | undefined)[] = [];
  readonly #rows = new Map<ExistingTable, string | undefined>();
  readonly #declared: Set<string>;
  readonly #file: string;
  readonly #tables: readonly ExistingTable[];

  constructor({ file, exportName }: TableExport, tables: readonly ExistingTable[]) {
    this.#declared = new Set([exportName]);
    this.#file = file;
    this.#tables = tables;
  }

  valueFor({ type, choices = [], isArray = false, references }: Column): string | undefined {
    if (!references) return sampleOf({ type: SAMPLE_TYPES[type] ?? "string", choices, isArray }).given;
    const { file, exportName, key } = references;
    const parent = this.#tables.find((each) => each.file === file && each.exportName === exportName);
    const value = parent && this.#keyOf(parent, (_, each) => each === key);
    // The parent may read its own bigint as a number.
    return value && type === "bigint" ? `BigInt(${value})` : value;
  }

  #keyOf(parent: ExistingTable, isKey: (column: PgColumn, key: string) => boolean): string | undefined {
    if (!this.#rows.has(parent)) {
      // Set first, so that tables which need each other end the search.
      this.#rows.set(parent, undefined);
      this.#rows.set(parent, this.#insert(parent));
    }
    const row = this.#rows.get(parent);
    const [key] =
      Object.entries(getTableColumns(parent.table)).find(([name, each]) => isKey(each, name)) ?? [];
    return row && key && member(row, key);
  }

  #insert({ table, name, file, exportName }: ExistingTable): string | undefined {
    const { foreignKeys, checks } = getTableConfig(table);
    if (checks.length > 0) return undefined;
    const rule = rowRuleOf(table);
    const needed = Object.entries(getTableColumns(table)).filter(
      ([key, each]) => (each.notNull && !each.hasDefault) || (rule && key in rule.columns),
    );
    const values = complete(
      needed.map(([key, column]) => {
        const link = foreignKeys
          .map((each) => each.reference())
          .find(({ columns }) => columns.some((each) => each.name === column.name));
        if (!link) return [key, sampleFor(column)];
        const parent = this.#tables.find((each) => each.table === link.foreignTable);
        const target = link.foreignColumns[link.columns.findIndex((each) => each.name === column.name)];
        return [key, parent && this.#keyOf(parent, (each) => each.name === target?.name)];
      }),
    );
    if (!values) return undefined;
    if (rule) {
      const [[key, column] = [], ...others] = Object.entries(rule.columns);
      const isUser = column && others.length === 0 && holdsUserId(column);
      const [, id] = values.find(([each]) => isUser && each === key) ?? [];
      this.owners.push(id && column?.dataType === "bigint" ? `String(${id})` : id);
    }
    const local = identifier(exportName, "table", this.#declared);
    const row = identifier(`${local}Row`, "row", this.#declared);
    const given = identifier(`${local}Values`, "values", this.#declared);
    this.imports.push([
      local === exportName ? local : `${exportName} as ${local}`,
      pathFrom(this.#file, file),
    ]);
    this.statements.push(
      lines(
        `const ${given}: typeof ${local}.$inferInsert = ${object(values)};`,
        `const [${row}] = await db.insert(${local}).values(${given}).returning();`,
        `if (!${row}) throw new Error(${quote(`No row was added to ${name}.`)});`,
      ),
    );
    return row;
  }
}

function sampleFor(column: PgColumn): string | undefined {
  const { dataType, enumValues: choices = [] } = column;
  if (dataType === "array") return "[]";
  const sqlType = column.getSQLType();
  const isText = choices.length > 0 || /^(text|varchar(\(\d\d+\))?)$/.test(sqlType);
  const type = isText ? "string" : SAMPLE_TYPES[sqlType === "uuid" ? sqlType : dataType];
  return type && sampleOf({ type, choices, isArray: false }).given;
}
