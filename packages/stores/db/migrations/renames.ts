import { SetupError } from "../../../core/index.ts";
import { KINDS, membersOf, type Snapshot } from "./snapshots.ts";
import type { Statement } from "./statements.ts";

/** Describes each place where one thing went and another came. There drizzle-kit asks if it was a rename. */
export function possibleRenames(from: Snapshot, to: Snapshot): string[] {
  const found: string[] = [];
  const compare = (where: string, before: object, after: object): void => {
    const removed = Object.keys(before).filter((key) => !Object.hasOwn(after, key));
    const added = Object.keys(after).filter((key) => !Object.hasOwn(before, key));
    if (removed.length === 0 || added.length === 0) return;
    found.push(`${where}: ${removed.join(", ")} removed; ${added.join(", ")} added`);
  };
  for (const kind of KINDS) compare(kind, membersOf(from, kind), membersOf(to, kind));
  for (const [name, table] of Object.entries(membersOf(from, "tables"))) {
    const next = membersOf(to, "tables")[name];
    for (const kind of ["columns", "policies"]) {
      compare(`${kind} of ${name}`, membersOf(table, kind), membersOf(next, kind));
    }
  }
  return found;
}

export function cannotAsk(renames: string[]): SetupError {
  return new SetupError(
    [
      "The schema has changes that may be renames, and there is no terminal to ask on:",
      ...renames.map((rename) => `  ${rename}`),
      "No migration was written. You can:",
      "  - run `nuncio db generate` in a terminal, and answer its questions;",
      "  - if it is no rename, add the new and generate, then remove the old and generate again;",
      '  - keep the name in the database and change only the one in code, as in `title: text("name")`.',
    ].join("\n"),
  );
}

export function renameAlone(cause: unknown): SetupError {
  return new SetupError(
    "drizzle-kit could not combine a rename with the other changes. Nothing was written. " +
      "Generate the rename alone, then make the other changes and generate again.",
    { cause },
  );
}

const NAME = '"((?:[^"]|"")+)"';
const COLUMN = new RegExp(`^(ALTER TABLE (?:${NAME}\\.)?${NAME} RENAME COLUMN) ${NAME} TO ${NAME}$`);
const OBJECT = new RegExp(`^(ALTER [A-Z ]+ (?:${NAME}\\.)?)${NAME} RENAME TO ${NAME}$`);

/** The statement that undoes a rename, or undefined for any other statement. */
export function renameBack(statement: string): string | undefined {
  if (COLUMN.test(statement)) return statement.replace(COLUMN, '$1 "$5" TO "$4"');
  return OBJECT.test(statement) ? statement.replace(OBJECT, '$1"$4" RENAME TO "$3"') : undefined;
}

/**
 * drizzle-kit forgets every other change to a column that it renames. This returns the schema that `up`
 * really leaves, where such columns have their new names and old definitions, to be compared with `to`.
 */
export function afterRenames(up: Statement[], from: Snapshot, to: Snapshot): Snapshot {
  const reached = structuredClone(to);
  const oldTables = membersOf(from, "tables");
  const oldNames = new Map<string | undefined, string | undefined>();
  for (const { text } of up) {
    const renamed = text.startsWith("ALTER TABLE") ? OBJECT.exec(text) : null;
    if (renamed) oldNames.set(renamed[4], renamed[3]);

    const [, , schema = "public", table, oldColumn, column] = COLUMN.exec(text) ?? [];
    if (oldColumn === undefined || column === undefined) continue;
    const oldName = oldNames.get(table) ?? table;
    // The table may also have come from another schema.
    const oldTable =
      oldTables[`${schema}.${oldName}`] ??
      Object.entries(oldTables).find(([key]) => key.endsWith(`.${oldName}`))?.[1];
    const columns = membersOf(membersOf(reached, "tables")[`${schema}.${table}`], "columns");
    columns[column] = { ...membersOf(membersOf(oldTable, "columns"), oldColumn), name: column };
  }
  return reached;
}
