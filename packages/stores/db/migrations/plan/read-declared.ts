import { messageOf, SetupError } from "../../../../core/index.ts";
import { areAlike } from "../catalog/differences.ts";
import {
  type Catalog,
  catalogOf,
  type DatabaseObject,
  inCreationOrder,
  keyOf,
  objectLabel,
  tableKeyOf,
} from "../catalog/objects.ts";
import { readCatalog, type Session } from "../catalog/read-catalog.ts";
import {
  createStatement,
  dropStatement,
  keywordOf,
  nameOf,
  rowSecurityStatement,
} from "../catalog/statements.ts";

/**
 * The declared objects as Postgres's catalogue holds them. They are created from nothing in a savepoint that is then
 * rolled back, with their old versions moved aside. What migrations have made by hand stays, so they can use it.
 */
export async function readDeclared(
  sql: Session,
  actual: Catalog,
  wasDeclared: Catalog,
  all: Catalog,
): Promise<Catalog> {
  // `drizzle-kit pull` declares each partition as a table, though it has no columns of its own to change.
  const isOfPartition = ({ schema, table, name }: DatabaseObject): boolean =>
    actual.has(keyOf({ kind: "partition", schema, table: "", name: table || name }));
  const declared = catalogOf([...all.values()].filter((object) => !isOfPartition(object)));
  await sql.unsafe("savepoint declared");
  const staying = new Set<string>();
  const schemas = new Map<string, string>();
  for (const object of actual.values()) {
    const { key, kind, schema, table } = object;
    const twin = declared.get(key);
    if (!twin && !wasDeclared.has(key)) continue;
    // A hand-written function may take an enum, and would not take a new one of the same name.
    if (kind === "schema" || kind === "type" || (kind === "enum" && twin && areAlike(object, twin)))
      staying.add(key);
    else if (!table) {
      if (!schemas.has(schema)) {
        schemas.set(schema, `nuncio_old_${schemas.size}`);
        await sql.unsafe(`create schema ${schemas.get(schema)}`);
      }
      await sql.unsafe(
        `ALTER ${kind === "table" ? "TABLE" : keywordOf(object)} ${nameOf(object)} SET SCHEMA ${schemas.get(schema)}`,
      );
    } else if (!declared.has(tableKeyOf(object)) && !wasDeclared.has(tableKeyOf(object))) {
      await sql.unsafe(dropStatement(object)); // A policy on a table that is not declared, and so is not moved.
    }
  }
  await createAll(
    sql,
    [...declared.values()].filter(({ key }) => !staying.has(key)),
    declared,
  );
  const created = await readCatalog(sql);
  await sql.unsafe("rollback to declared; release declared");
  return catalogOf(
    [...declared.values()].flatMap((object) => {
      const read = created.get(object.key);
      // A `*` stands for the columns in the order that they were added, which differs from one database to another.
      const isExact = object.kind !== "view" || !/(select|,|\.)\s*\*/i.test(object.definition);
      return read
        ? { ...read, isConcurrent: object.isConcurrent, declared: isExact ? object : undefined }
        : [];
    }),
  );
}

/** A view does not say which others it selects from, so each object that fails is tried again after the rest. */
async function createAll(sql: Session, objects: DatabaseObject[], declared: Catalog): Promise<void> {
  const columns = Map.groupBy(
    objects.filter(({ column }) => column),
    tableKeyOf,
  );
  let waiting = inCreationOrder(
    objects.filter(({ column }) => !column),
    declared,
  );
  while (waiting.length > 0) {
    const failures = new Map<DatabaseObject, unknown>();
    for (const object of waiting) {
      const create = createStatement(object, columns.get(object.key));
      const error = await errorOf(
        sql,
        object.hasRowSecurity ? `${create}; ${rowSecurityStatement(object)}` : create,
      );
      if (error) failures.set(object, error);
    }
    const [first] = failures;
    if (first && failures.size === waiting.length)
      throw await refusal(sql, ...first, columns.get(first[0].key));
    waiting = [...failures.keys()];
  }
}

function errorOf(sql: Session, statement: string): Promise<unknown> {
  return sql.unsafe(`savepoint one; ${statement}\n; release one`).then(
    () => undefined,
    (error) => sql.unsafe("rollback to one; release one").then(() => error),
  );
}

async function refusal(
  sql: Session,
  object: DatabaseObject,
  cause: unknown,
  columns: DatabaseObject[] = [],
): Promise<SetupError> {
  // Postgres does not always say which column it means, so the table is tried with more and more of them.
  const inOrder = columns.toSorted((a, b) => Number(!!a.column?.generated) - Number(!!b.column?.generated));
  let culprit = object;
  for (const [index, column] of inOrder.entries()) {
    if (
      !(await errorOf(
        sql,
        `${createStatement(object, inOrder.slice(0, index + 1))}; drop table ${nameOf(object)}`,
      ))
    )
      continue;
    culprit = column;
    break;
  }
  const advice = /does not exist/.test(messageOf(cause))
    ? " Export it from a file in schema/, or create it first in a migration from `nuncio db generate --empty`."
    : /already exists/.test(messageOf(cause))
      ? " Give it another name. Postgres keeps only a name's first 63 bytes."
      : "";
  return new SetupError(
    `Postgres refuses the ${objectLabel(culprit)} as it is declared: ${messageOf(cause)}.${advice}`,
    { cause },
  );
}
