import { COLUMN_TYPES } from "../columns/column-types.ts";
import { membersOf, type Snapshot } from "./snapshots.ts";

function uses(snapshot: Snapshot, type: string): boolean {
  return Object.values(membersOf(snapshot, "tables")).some((table) => {
    const columns = membersOf(table, "columns");
    return Object.keys(columns).some((name) => membersOf(columns, name)["type"] === type);
  });
}

/** drizzle-kit makes no composite types or domains. Each comes with its first column and goes with its last. */
export function withColumnTypes(statements: string[], from: Snapshot, to: Snapshot): string[] {
  const only = (has: Snapshot, lacks: Snapshot) =>
    COLUMN_TYPES.filter(({ name }) => uses(has, name) && !uses(lacks, name));
  // Where it changes a column to a type that it does not know, drizzle-kit names a schema "undefined".
  const mended = statements.map((text) => text.replaceAll('"undefined"."nuncio_', '"nuncio_'));
  return [
    ...only(to, from).map(({ create }) => create),
    ...mended,
    ...only(from, to).map(({ drop }) => drop),
  ];
}
