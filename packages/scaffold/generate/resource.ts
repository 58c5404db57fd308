import { indent, LINE_WIDTH, lines } from "../code/layout.ts";
import { type Entry, member, object, quote, stringList, tallObject } from "../code/literals.ts";
import { type Import, moduleFile, pathFrom } from "../code/module.ts";
import { identifier } from "../code/names.ts";
import { type Column, type Table, tableFile } from "../code/table.ts";
import type { NewFile } from "../files.ts";
import { nameClashes, type Plan, type Request } from "./plan.ts";
import { fileFor, type Project } from "./project.ts";
import { refusal } from "./refusal.ts";
import { tableOf } from "./table.ts";
import { sampleRow } from "./table-test.ts";
import { testCase, testFile } from "./test-file.ts";

const OPERATIONS = ["list", "view", "create", "update", "delete"];

export function planResource(request: Request, project: Project): Plan {
  const table = tableOf("resource", request, project);
  const { name, columns } = table;
  if (columns.every(({ role }) => role)) {
    throw refusal(`A resource needs a field to write: nuncio generate resource ${name} title:text`);
  }
  const others = project.actions.filter((action) => !action.name.startsWith(`${name}:`));
  const file = fileFor("actions", name, others);
  const route = new RegExp(`^/api/${name}(/:[^/]+)?$`);
  const routed = others.filter((action) => action.route && route.test(action.route.path));
  return {
    files: [actionsFile(file, table), resourceTest(file, table, project), tableFile(table)],
    clashes: [
      ...nameClashes(name, project.tables),
      ...OPERATIONS.flatMap((operation) => nameClashes(`${name}:${operation}`, project.actions)),
      ...routed.map(({ route, source }) => ({ what: `The route ${route?.path}`, source })),
    ],
    migration: `create_${name}`,
    next: [`Anyone who is signed in may read and change every row. Narrow that with \`scope\` in ${file}.`],
  };
}

function actionsFile(file: string, { exportName, columns, file: schemaFile }: Table): NewFile {
  const listing = (option: string, test: (column: Column) => boolean): Entry => {
    const keys = columns.filter(test).map(({ key }) => key);
    const fits = `  ${option}: ${stringList(keys)},`.length <= LINE_WIDTH;
    return [option, fits ? stringList(keys) : `[\n${indent(keys.map(quote).join(",\n"))},\n]`];
  };
  const options = tallObject([
    listing("readable", () => true),
    listing("writable", ({ role }) => !role),
    listing("filterable", ({ type, isArray }) => type !== "jsonb" && !isArray),
    ["middleware", "[signedIn]"],
  ]);
  const imports: Import[] = [
    ["signedIn", "nuncio"],
    ["crudActions", "nuncio/data"],
    [exportName, pathFrom(file, schemaFile)],
  ];
  const actions = identifier(`${exportName}Actions`, "crud");
  return moduleFile(file, imports, `export const ${actions} = crudActions(${exportName}, ${options});`);
}

const CHANGED: Partial<Record<Column["type"], string>> = {
  text: '"changed"',
  integer: "8",
  doublePrecision: "2.5",
  boolean: "false",
};

/** A value that differs from the sample's, for the first column that has a simple one. */
function changeOf(columns: readonly Column[]): Entry | undefined {
  const plain = columns.filter(
    ({ role, references, choices, isArray }) => !(role || references || choices || isArray),
  );
  return plain.flatMap(({ key, type }): Entry[] => (CHANGED[type] ? [[key, CHANGED[type]]] : []))[0];
}

function resourceTest(file: string, table: Table, project: Project): NewFile {
  const { name, exportName } = table;
  const action = (operation: string): string => quote(`${name}:${operation}`);
  const call = (operation: string, params: string): string =>
    `app.call(${action(operation)}, ${params}, caller)`;
  // Parsed, so that it type-checks whatever the app declares its sessions to hold.
  const caller = lines(
    "// An empty session. Give it your own data once a scope or a guard reads it.",
    'const caller = { via: "http", as: JSON.parse("{}") } as const;',
  );
  const guarded = testCase(
    `${name} needs a session`,
    `await expect(app.call(${action("list")})).rejects.toMatchObject({ type: "UNAUTHENTICATED" });`,
  );
  const row = sampleRow(table, project, file);
  if (!row) {
    const empty = testCase(
      `${name} starts empty`,
      `expect(await ${call("list", "{}")}).toMatchObject({ data: [] });`,
    );
    return testFile(project, { beside: file }, caller, guarded, empty);
  }
  const change = changeOf(table.columns);
  const lifeCycle = testCase(
    `a row of ${name} is created, read, changed and deleted`,
    "const { db } = app.api.db;",
    ...row.statements,
    `const values = ${object(row.values)} satisfies typeof ${exportName}.$inferInsert;`,
    `const created = await ${call("create", "values")};`,
    `expect(await db.select().from(${exportName})).toMatchObject([values]);`,
    table.columns[0]?.type === "bigint" ? "\nconst id = BigInt(created.id);" : "\nconst { id } = created;",
    `expect(await ${call("view", "{ id }")}).toEqual(created);`,
    `expect(await ${call("list", "{}")}).toMatchObject({ data: [created] });`,
    change
      ? lines(
          `\nconst changed = await ${call("update", `{ id, ${object([change]).slice(2)}`)};`,
          `expect(${member("changed", change[0])}).toBe(${change[1]});`,
        )
      : `\nexpect(await ${call("update", "{ id, ...values }")}).toMatchObject({ id: created.id });`,
    `\nawait ${call("delete", "{ id }")};`,
    `await expect(${call("view", "{ id }")}).rejects.toMatchObject({ type: "NOT_FOUND" });`,
  );
  const imports: Import[] = [[exportName, pathFrom(file, table.file)], ...row.imports];
  return testFile(project, { beside: file, imports }, caller, guarded, lifeCycle);
}
