import { camelCase, identifier, snakeCase } from "../code/names.ts";
import { type Column, tableFile } from "../code/table.ts";
import { columnOf, idColumn } from "./columns.ts";
import { parseFields } from "./fields.ts";
import { checkName, nameClashes, type Plan, type Request } from "./plan.ts";
import { fileFor, type Project } from "./project.ts";
import { refusal } from "./refusal.ts";
import { tableTest } from "./table-test.ts";

const TIMESTAMPS: Column[] = [
  { key: "createdAt", name: "created_at", type: "timestamp", role: "created" },
  { key: "updatedAt", name: "updated_at", type: "timestamp", role: "updated" },
];

export function planTable(request: Request, project: Project): Plan {
  const name = tableName(request.name);
  const fields = parseFields(request.fields ?? []);
  const idField = fields.find((field) => snakeCase(field.name) === "id");
  const owner = {
    name,
    file: fileFor("schema", name, project.tables),
    exportName: identifier(camelCase(name), "table"),
    id: idColumn(idField),
  };
  const given = fields
    .filter((field) => field !== idField)
    .map((field) => columnOf(field, owner, project.tables));
  const stamps = TIMESTAMPS.filter((stamp) => !given.some(({ key }) => key === stamp.key));
  const columns = [owner.id, ...given, ...stamps];
  const twice = columns.find(({ key }, index) => columns.findIndex((each) => each.key === key) < index);
  if (twice) throw refusal(`Two fields would both be the column "${twice.key}". Rename one.`);

  const table = { ...owner, columns };
  return {
    files: [tableFile(table), tableTest(table, project)],
    clashes: nameClashes(name, project.tables),
    next: [
      `Add any defaults and checks in ${owner.file}.`,
      `Write its migration, which its test needs: nuncio db generate create_${name}`,
    ],
  };
}

function tableName(given: string): string {
  if (given.includes(":")) {
    throw refusal(
      'A table\'s name comes before its fields, and has no ":": nuncio generate table posts title:text',
    );
  }
  checkName("table", given);
  const name = snakeCase(given);
  if (name.length > 55) throw refusal("Postgres leaves 55 characters for a table's name. Shorten it.");
  if (name.startsWith("pg_"))
    throw refusal('Names that start with "pg_" are for Postgres itself. Choose another.');
  return name;
}
