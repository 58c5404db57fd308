import { badRequest } from "../../../core/index.ts";
import type { Column } from "../code/table.ts";

/** The columns of a join table, and the two of them that are its primary key. */
export function joinColumns(given: readonly Column[]): { columns: Column[]; primaryKey: string[] } {
  const pair = given.filter(({ references }) => references);
  if (pair.length !== 2) {
    throw badRequest(
      `A join table needs exactly two references, and this one has ${pair.length}. For example: ` +
        "nuncio generate table post_tags post:references tag:references --join",
    );
  }
  const optional = pair.find(({ isNullable }) => isNullable);
  if (optional) {
    throw badRequest(`"${optional.key}" is part of the join table's primary key, so it cannot be optional.`);
  }
  const columns = given.map((column): Column => {
    const { references } = column;
    if (!references) return column;
    return {
      ...column,
      // The primary key's index already serves the first column.
      isIndexed: column !== pair[0],
      references: { ...references, onDelete: references.onDelete ?? "cascade" },
    };
  });
  return { columns, primaryKey: pair.map(({ key }) => key) };
}
