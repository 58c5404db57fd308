import { isPasswordName, isSecretHashName } from "../code/secret-names.ts";
import type { Column, Table } from "../code/table.ts";
import { inputOf } from "./columns.ts";
import { isSecretField } from "./fields.ts";
import { ownerColumn } from "./owner.ts";
import type { Project } from "./project.ts";

/** What the callers of a new resource may do. */
export interface Access {
  table: Table;
  owner: Column | undefined;
  /** Never readable or filterable. */
  secrets: Column[];
  writable: Column[];
}

export function accessOf(given: Table, project: Project): Access {
  // No caller may write a hash, so a row must be able to start without one.
  const columns = given.columns.map((column) => (isHash(column) ? { ...column, isNullable: true } : column));
  const table = { ...given, columns };
  const owner = ownerColumn(table, project);
  const writable = columns.filter((column) => !column.role && column !== owner && !isHash(column));
  return { table, owner, secrets: columns.filter(isSecret), writable };
}

function isSecret(column: Column): boolean {
  return isSecretField(inputOf(column));
}

function isHash(column: Column): boolean {
  return isSecret(column) && isSecretHashName(column.name);
}

/** What was decided, a line each, for the command to print. */
export function describeAccess({ table, owner, secrets, writable }: Access, project: Project): string[] {
  const lines = [
    owner
      ? `Each caller reaches only the rows whose ${owner.key} is their session's userId. That rule is in ${table.file}.`
      : `No column names an owner, so anyone who is signed in may read and change every row. Narrow that with \`restrictRows\` in ${table.file}.`,
  ];
  if (owner && project.userIdType === undefined) {
    lines.push(
      `The app's sessions had no userId, so ${table.file} declares it. Set it when a user signs in.`,
    );
  }
  if (table.isPerTenant) {
    lines.push(
      `Each tenant has its own ${table.name}. Add your \`tenant(…)\` middleware to the actions, unless the config has it.`,
    );
  }
  for (const column of secrets) {
    const { key, name } = column;
    const advice = isPasswordName(name) ? `store a hash, as ${key}Hash` : "make it an `encrypted` column";
    lines.push(
      writable.includes(column)
        ? `${key} is a secret: callers can write it, but not read or filter it. It is plain text in Postgres until you ${advice}.`
        : `${key} is a secret's hash: callers cannot read, filter or write it. It is null until your own code sets it.`,
    );
  }
  if (writable.length === 0) lines.push("No column is writable, so there is no update action.");
  return lines;
}
