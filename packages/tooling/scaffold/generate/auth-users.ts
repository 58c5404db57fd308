import { getTableColumns } from "drizzle-orm";
import type { PgColumn } from "drizzle-orm/pg-core";
import { badRequest } from "../../../core/index.ts";
import { belongsToTenants } from "../../../stores/db/index.ts";
import { snakeCase } from "../code/names.ts";
import type { TableExport } from "../code/table.ts";
import { isUsers } from "./owner.ts";
import type { ExistingTable, Project } from "./project.ts";

/** The table that accounts are built on. */
export interface UsersTable extends TableExport {
  isNew: boolean;
  /** The function that makes a column for its id. */
  idColumn: "integer" | "uuid" | "text";
}

const TEXT = /^(text|varchar|citext)\b(?!.*\[)/;

/** The app's table of users, or the one to write. Throws if the generated code would not work with it. */
export function usersTableOf(project: Project): UsersTable {
  const existing = project.tables.find(({ name, exportName }) => isUsers(name) || isUsers(exportName));
  const users = existing ? checkedTable(existing) : newTable(project);
  const needed = users.idColumn === "integer" ? "number" : "string";
  const { userIdType = users.isNew ? needed : undefined } = project;
  if (userIdType === undefined) {
    throw badRequest(
      `A reset ends the sessions whose userId is the user's id. Declare \`userId: ${needed}\` in SessionData, and set it when a user signs in.`,
    );
  }
  // Any other name is an alias, which the type checker will judge.
  if (["number", "string"].includes(userIdType) && userIdType !== needed) {
    throw badRequest(
      `The session's userId is a ${userIdType}, but the id of ${users.exportName} is a ${needed}, so a reset would end no session. Make them agree.`,
    );
  }
  return users;
}

function newTable({ tables }: Project): UsersTable {
  const hasPassword = ({ table }: ExistingTable): boolean => {
    const keys = Object.keys(getTableColumns(table)).map(snakeCase).join(" ");
    return /email/.test(keys) && /password/.test(keys);
  };
  // The ids of two tables would be mixed up in sessions.
  const other = tables.find(hasPassword);
  if (other) {
    throw badRequest(
      `The app seems to keep its users in "${other.name}" (${other.file}). Export that table as \`users\`.`,
    );
  }
  return { isNew: true, file: "schema/users.ts", exportName: "users", idColumn: "integer" };
}

function checkedTable({ table, file, exportName }: ExistingTable): UsersTable {
  if (belongsToTenants(table)) {
    throw badRequest(
      `Each tenant has its own ${exportName} (${file}). Accounts need one table of users for the whole app.`,
    );
  }
  const columns: Record<string, PgColumn | undefined> = getTableColumns(table);
  const isText = (key: string): boolean =>
    columns[key]?.notNull === true && TEXT.test(columns[key].getSQLType());
  const idColumn = columns["id"]?.primary ? idColumnFor(columns["id"].getSQLType()) : undefined;
  const missing = [
    !idColumn && "id: an integer, uuid or text primary key",
    !isText("email") && "email: text, not null",
    !isText("passwordHash") && "passwordHash: text, not null, from Bun.password.hash",
  ].filter(Boolean);
  if (!idColumn || missing.length > 0) {
    throw badRequest(`Accounts need these columns in ${exportName} (${file}): ${missing.join("; ")}.`);
  }
  return { isNew: false, file, exportName, idColumn };
}

function idColumnFor(sqlType: string): UsersTable["idColumn"] | undefined {
  if (/^(integer|serial)$/.test(sqlType)) return "integer";
  if (sqlType === "uuid") return "uuid";
  return TEXT.test(sqlType) ? "text" : undefined;
}
