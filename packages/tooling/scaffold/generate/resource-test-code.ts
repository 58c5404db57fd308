import { lines } from "../code/layout.ts";
import { type Entry, member, object, quote } from "../code/literals.ts";
import { type Import, pathFrom } from "../code/module.ts";
import type { Column } from "../code/table.ts";
import type { NewFile } from "../files.ts";
import type { Access } from "./access.ts";
import type { Project } from "./project.ts";
import { sampleRow, tableTestCase, tenantImports } from "./table-test-code.ts";
import { testCase, testFile } from "./test-file.ts";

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

/** The id of a user who owns no row, as a session holds it. */
function strangerId({ type }: Column): string {
  if (type === "integer") return "999";
  return type === "bigint" ? '"999"' : "crypto.randomUUID()";
}

export function resourceTest(file: string, access: Access, project: Project): NewFile {
  const { table, owner, secrets, writable } = access;
  const { name, exportName } = table;
  const action = (operation: string): string => quote(`${name}:${operation}`);
  const call = (operation: string, params: string, caller = "caller"): string =>
    `app.call(${action(operation)}, ${params}, ${caller})`;
  const notFound = (code: string): string =>
    `await expect(${code}).rejects.toMatchObject({ type: "NOT_FOUND" });`;
  const columns = owner ? [{ ...owner, isNullable: false }, ...writable] : writable;
  const sample = sampleRow({ ...table, columns }, project, file);
  const [, ownerId] = sample?.values.find(([key]) => key === owner?.key) ?? [];
  // One caller must own the new row and each row that it refers to.
  const userIds = new Set(sample?.owners);
  if (ownerId) userIds.add(owner?.type === "bigint" ? `String(${ownerId})` : ownerId);
  const row = userIds.size > 1 || userIds.has(undefined) ? undefined : sample;
  const [userId] = row ? userIds : [];
  // Only the app knows how a request names its tenant. A local call stays in the test's.
  const via = quote(table.isPerTenant ? "local" : "http");
  // Parsed, so that it type-checks whatever the app declares its sessions to hold.
  const callers =
    owner || userId
      ? lines(
          "// Add any other session data that a guard reads.",
          `const signedInAs = (userId: unknown) => ({ via: ${via}, as: { ...JSON.parse("{}"), userId } }) as const;`,
          owner && `const stranger = signedInAs(${strangerId(owner)});`,
        )
      : lines(
          "// An empty session. Give it your own data once a row rule or a guard reads it.",
          `const caller = { via: ${via}, as: JSON.parse("{}") } as const;`,
        );
  const guarded = testCase(
    `${name} needs a session`,
    `await expect(app.call(${action("list")})).rejects.toMatchObject({ type: "UNAUTHENTICATED" });`,
  );
  const seesNothing = `expect(await ${call("list", "{}", owner && "stranger")}).toMatchObject({ data: [] });`;
  if (!row)
    return testFile(
      project,
      { beside: file, imports: tenantImports(table) },
      callers,
      guarded,
      tableTestCase(table, `${name} starts empty`, seesNothing),
    );

  const values = row.values.filter(([key]) => key !== owner?.key);
  const inserted = `typeof ${exportName}.$inferInsert`;
  const change = changeOf(writable.filter((column) => !secrets.includes(column)));
  const changes = change ? `{ id, ${object([change]).slice(2)}` : "{ id, ...values }";
  const canUpdate = writable.length > 0;
  const lifeCycle = tableTestCase(
    table,
    `a row of ${name} is created, read${canUpdate ? ", changed" : ""} and deleted${owner ? " by its owner" : ""}`,
    "const { db } = app.api.db;",
    ...row.statements,
    userId !== undefined && `const caller = signedInAs(${userId});`,
    `const values = ${object(values)} satisfies ${owner ? `Partial<${inserted}>` : inserted};`,
    `const created = await ${call("create", "values")};`,
    `expect(await db.select().from(${exportName})).toMatchObject([values]);`,
    ...secrets.map(({ key }) => `expect(created).not.toHaveProperty(${quote(key)});`),
    table.columns[0]?.type === "bigint" ? "\nconst id = BigInt(created.id);" : "\nconst { id } = created;",
    owner !== undefined &&
      lines(
        seesNothing,
        notFound(call("view", "{ id }", "stranger")),
        canUpdate && `const taking = ${call("update", changes, "stranger")};`,
        canUpdate && notFound("taking"),
        `${notFound(call("delete", "{ id }", "stranger"))}\n`,
      ),
    `expect(await ${call("view", "{ id }")}).toEqual(created);`,
    `expect(await ${call("list", "{}")}).toMatchObject({ data: [created] });`,
    change
      ? lines(
          `\nconst changed = await ${call("update", changes)};`,
          `expect(${member("changed", change[0])}).toBe(${change[1]});`,
        )
      : canUpdate && `\nexpect(await ${call("update", changes)}).toMatchObject({ id: created.id });`,
    `\nawait ${call("delete", "{ id }")};`,
    notFound(call("view", "{ id }")),
  );
  const imports: Import[] = [
    [exportName, pathFrom(file, table.file)],
    ...row.imports,
    ...tenantImports(table),
  ];
  return testFile(project, { beside: file, imports }, callers, guarded, lifeCycle);
}
