import { membersOf, type Snapshot } from "./snapshots.ts";
import { type Statement, splitStatements } from "./statements.ts";

type Test = (statement: Statement) => boolean;

const is =
  (pattern: RegExp): Test =>
  ({ words }) =>
    pattern.test(words);

const dropsColumn = is(/^alter table drop column/);
const dropsConstraint = is(/^alter table drop constraint/);
const addsPrimaryKey = is(/^alter table add .*primary key/);

/** Fixes the faults in drizzle-kit's SQL that make Postgres refuse it. `from` is the schema that it runs on. */
export function repair(generated: string[], from: Snapshot): Statement[] {
  let list = generated.flatMap((sql) => splitStatements(namePrimaryKey(sql)));

  const foreignKeys = Object.values(membersOf(from, "tables")).flatMap((table) =>
    Object.keys(membersOf(table, "foreignKeys")),
  );
  const dropsForeignKey: Test = (statement) =>
    dropsConstraint(statement) && foreignKeys.some((name) => statement.text.endsWith(`"${name}"`));

  // What depends on something goes before it and comes after it.
  list = hoist(list, dropsConstraint, addsPrimaryKey);
  list = hoist(list, dropsForeignKey, dropsConstraint);
  list = hoist(list, is(/^drop policy/), dropsColumn);
  list = hoist(list, is(/^alter table add column/), is(/^alter table add constraint primary key/));
  list = hoist(
    list,
    is(/^create unique index|^alter table add constraint unique/),
    is(/ foreign key references/),
  );
  // A view or a generated column can only build on those made before it.
  list = reverseRuns(list, is(/^drop (materialized )?view/));
  list = reverseRuns(list, dropsColumn);

  // DROP TABLE … CASCADE takes along the foreign keys and policies of other tables that refer to it.
  if (!list.some(is(/^drop table/))) return list;
  return list.map((statement) =>
    dropsForeignKey(statement) || statement.words.startsWith("drop policy")
      ? { ...statement, text: statement.text.replace(/DROP (CONSTRAINT|POLICY) /, "$&IF EXISTS ") }
      : statement,
  );
}

/** To drop a column's primary key, drizzle-kit writes only a comment. Postgres names it `<table>_pkey`. */
function namePrimaryKey(sql: string): string {
  const [, schema, table] = /^\/\*.*table_schema = '(.*?)'\s+AND table_name = '(.*?)'\n/s.exec(sql) ?? [];
  if (table === undefined) return sql;
  return `ALTER TABLE ${schema === "public" ? "" : `"${schema}".`}"${table}" DROP CONSTRAINT "${table}_pkey"`;
}

/** Moves the statements that pass `early` in front of the first that passes `late`. */
function hoist(list: Statement[], early: Test, late: Test): Statement[] {
  const at = list.findIndex(late);
  if (at === -1) return list;
  const rest = list.slice(at);
  return [...list.slice(0, at), ...rest.filter(early), ...rest.filter((statement) => !early(statement))];
}

function reverseRuns(list: Statement[], test: Test): Statement[] {
  const result: Statement[] = [];
  let runStart = 0;
  for (const statement of list) {
    if (test(statement)) result.splice(runStart, 0, statement);
    else runStart = result.push(statement);
  }
  return result;
}
