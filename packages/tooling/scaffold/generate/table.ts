import { badRequest } from "../../../core/index.ts";
import { belongsToTenants } from "../../../stores/db/index.ts";
import { camelCase, identifier, snakeCase } from "../code/names.ts";
import { type Column, isSameTable, type Table, tableFile } from "../code/table.ts";
import { columnOf, idColumn } from "./columns.ts";
import { parseFields } from "./fields.ts";
import { joinColumns } from "./join-table.ts";
import { checkName, nameClashes, type Plan, type Request } from "./plan.ts";
import { fileFor, type Project } from "./project.ts";
import { describeRelations, relationsOf } from "./relations.ts";
import { tableTest } from "./table-test-code.ts";

const TIMESTAMPS: Column[] = [
  { key: "createdAt", name: "created_at", type: "timestamp", role: "created" },
  { key: "updatedAt", name: "updated_at", type: "timestamp", role: "updated" },
];

/**
 * The table's test first adds a row to each referenced table. Where it cannot make one up, as for a table with a check,
 * it only selects the new table's columns.
 */
export function planTable(request: Request, project: Project): Plan {
  const table = tableOf("table", request, project);
  return {
    files: [tableFile(table), tableTest(table, project)],
    clashes: nameClashes(table.name, project.tables),
    next: [
      `Add any defaults and checks in ${table.file}.`,
      `Write its migration, which its test needs: nuncio db generate create_${table.name}`,
      ...describeRelations(table),
    ],
  };
}

export function tableOf(kind: "table" | "resource", request: Request, project: Project): Table {
  const name = tableName(kind, request.name);
  const fields = parseFields(request.fields ?? []);
  const idField = fields.find((field) => snakeCase(field.name) === "id");
  if (request.join && idField) {
    throw badRequest('A join table has no "id": its two references are its primary key. Leave "id" out.');
  }
  const owner = {
    name,
    file: fileFor("schema", name, project.tables),
    exportName: identifier(camelCase(name), "table"),
    id: request.join ? undefined : idColumn(idField),
  };
  const given = fields
    .filter((field) => field !== idField)
    .map((field) => columnOf(field, owner, project.tables));
  const keyed = owner.id ? { columns: [owner.id, ...given] } : joinColumns(given);
  const stamps = TIMESTAMPS.filter((stamp) => !given.some(({ key }) => key === stamp.key));
  const columns = [...keyed.columns, ...stamps];
  const twice = columns.find(({ key }, index) => columns.findIndex((each) => each.key === key) < index);
  if (twice) throw badRequest(`Two fields would both be the column "${twice.key}". Rename one.`);
  // A shared table cannot refer to a tenant's.
  const isPerTenant = project.tables.some(
    (each) =>
      belongsToTenants(each.table) &&
      !isSameTable(each, owner) &&
      given.some(({ references }) => references && isSameTable(references, each)),
  );
  const table = { ...owner, ...keyed, columns, isPerTenant };
  return { ...table, relations: relationsOf(table, project) };
}

function tableName(kind: string, given: string): string {
  if (given.includes(":")) {
    throw badRequest(
      `A ${kind}'s name comes before its fields, and has no ":": nuncio generate ${kind} posts title:text`,
    );
  }
  checkName(kind, given);
  const name = snakeCase(given);
  if (name.length > 55) throw badRequest("Postgres leaves 55 characters for a table's name. Shorten it.");
  if (name.startsWith("pg_"))
    throw badRequest('Names that start with "pg_" are for Postgres itself. Choose another.');
  return name;
}
