import { getTableConfig, type PgColumn } from "drizzle-orm/pg-core";
import { badRequest } from "../../../core/index.ts";
import { snakeCase } from "../code/names.ts";
import type { Column, ColumnType, Table } from "../code/table.ts";
import type { Project } from "./project.ts";

/** The best first. Each may be followed by `_user` and `_id`. */
const OWNER_NAMES = ["owner", "owned_by", "user", "author", "created_by", "creator"];
/** Users whom a row names, and who did not make it. */
const OTHER_ROLE =
  /(^|_)(assignee|assigned|reviewer|approver|recipient|receiver|to|target|manager|followee|followed|invitee|(updated|modified|edited|deleted|reviewed|approved)_by)(_|$)/;

/** As a session holds each kind of id. JSON has no bigint. */
const SESSION_TYPES: Partial<Record<ColumnType, string>> = {
  integer: "number",
  bigint: "string",
  uuid: "string",
  text: "string",
};

/** The column that holds the id of the user who owns a row. */
export function ownerColumn({ columns }: Table, project: Project): Column | undefined {
  const users = project.tables.filter(({ name }) => isUsers(name));
  const candidates = columns.filter((column) => {
    const { name, type, references, choices, isArray } = column;
    if (references) {
      const isUser = users.some(
        ({ file, exportName }) => file === references.file && exportName === references.exportName,
      );
      return isUser && !OTHER_ROLE.test(name);
    }
    // The users may be another service's. But `author:text` is a name, not an id.
    const isId = type in SESSION_TYPES && !choices && !isArray && (/_(id|by)$/.test(name) || type === "uuid");
    return isId && rankOf(column) < OWNER_NAMES.length;
  });
  return candidates.toSorted((a, b) => rankOf(a) - rankOf(b))[0];
}

/** Whether a column of one of the app's tables holds a user's id. */
export function holdsUserId({ name, table }: PgColumn): boolean {
  const link = getTableConfig(table)
    .foreignKeys.map((each) => each.reference())
    .find(({ columns }) => columns.some((each) => each.name === name));
  return link
    ? isUsers(getTableConfig(link.foreignTable).name)
    : rankOf({ name: snakeCase(name) }) < OWNER_NAMES.length;
}

export function isUsers(table: string): boolean {
  return /^users?$/.test(snakeCase(table));
}

function rankOf({ name }: Pick<Column, "name">): number {
  const rank = OWNER_NAMES.indexOf(name.replace(/(_user)?(_id)?$/, ""));
  return rank === -1 ? OWNER_NAMES.length : rank;
}

/** The table's row rule, as code, after the type of the session's `userId` if the app has none yet. */
export function rowRule({ exportName }: Table, { key, type }: Column, { userIdType }: Project): string[] {
  const needed = SESSION_TYPES[type];
  if (type !== "bigint" && ["number", "string"].includes(userIdType ?? "") && userIdType !== needed) {
    throw badRequest(
      `"${key}" would hold the owner's id as ${type}, but the session's userId is a ${userIdType}. Give it a type that fits.`,
    );
  }
  const userId = "connection.requireSession().data.userId";
  const value = type === "bigint" ? `BigInt(${userId})` : userId;
  const rule = `restrictRows(${exportName}, {\n  ${key}: (connection) => ${value},\n});`;
  const declaration = `declare module "nuncio" {\n  interface SessionData {\n    userId: ${needed};\n  }\n}`;
  return userIdType === undefined ? [declaration, rule] : [rule];
}
