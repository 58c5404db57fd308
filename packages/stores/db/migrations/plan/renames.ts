import { SetupError } from "../../../../core/index.ts";
import { areAlike } from "../catalog/differences.ts";
import {
  type Catalog,
  type DatabaseObject,
  keyOf,
  type ObjectKind,
  pathOf,
  tableKeyOf,
} from "../catalog/objects.ts";
import { qualifiedName, quoteName } from "../catalog/sql-text.ts";
import { nameOf, tableOf } from "../catalog/statements.ts";
import { type Step, step } from "./step.ts";

/** Returns the one of `removed` that has been renamed to `added`, or undefined if `added` is new. */
export type AskRename = (kind: string, added: string, removed: string[]) => Promise<string | undefined>;

export interface Rename {
  from: DatabaseObject;
  to: DatabaseObject;
}

/** Objects of one kind, or columns of one table: those that have left the schema files, and those that have come. */
interface Candidates {
  removed: DatabaseObject[];
  added: DatabaseObject[];
}

export function renameCandidates(
  kinds: readonly ObjectKind[],
  actual: Catalog,
  wasDeclared: Catalog,
  declared: Catalog,
): Candidates[] {
  const grouped = (objects: DatabaseObject[]): Map<string, DatabaseObject[]> =>
    Map.groupBy(
      objects.filter(({ kind }) => kinds.includes(kind)),
      (each) => (each.table ? tableKeyOf(each) : each.kind),
    );
  const gone = grouped([...actual.values()].filter(({ key }) => wasDeclared.has(key) && !declared.has(key)));
  const come = grouped([...declared.values()].filter(({ key }) => !actual.has(key)));
  return [...gone].flatMap(([group, removed]) => {
    const added = come.get(group);
    return added ? [{ removed, added }] : [];
  });
}

/** Only a person can tell a rename from a drop and a create, which would lose the data. */
export async function chooseRenames(candidates: Candidates[], ask: AskRename | undefined): Promise<Rename[]> {
  if (!ask && candidates.length > 0) throw cannotAsk(candidates);
  const renames: Rename[] = [];
  for (const { removed, added } of candidates) {
    for (const to of added) {
      const left = removed.filter((each) => !renames.some(({ from }) => from === each));
      const answer = left.length > 0 ? await ask?.(to.kind, pathOf(to), left.map(pathOf)) : undefined;
      const from = left.find((each) => pathOf(each) === answer);
      if (from) renames.push({ from, to });
    }
  }
  return renames;
}

function cannotAsk(candidates: Candidates[]): SetupError {
  const list = (objects: DatabaseObject[]): string => objects.map(pathOf).join(", ");
  return new SetupError(
    [
      "The schema has changes that may be renames, and there is no terminal to ask on:",
      ...candidates.map(
        ({ removed, added }) => `  ${removed[0]?.kind}s: ${list(removed)} removed; ${list(added)} added`,
      ),
      "You can:",
      "  - run `nuncio db generate` in a terminal, and answer its questions;",
      "  - write the rename, or the drop, in a migration from `nuncio db generate --empty`, and generate again;",
      '  - keep the name in the database and change only the one in code, as in `title: text("name")`.',
    ].join("\n"),
  );
}

/** Constraints and indexes that differ only in their names, as they do after their table has been renamed. */
export function matchingNames(actual: Catalog, declared: Catalog): Rename[] {
  const spare = [...actual.values()].filter(({ key }) => !declared.has(key));
  return [...declared.values()].flatMap((to) => {
    if (actual.has(to.key) || !["constraint", "index", "foreign key"].includes(to.kind)) return [];
    const index = spare.findIndex(
      (from) => from.kind === to.kind && tableKeyOf(from) === tableKeyOf(to) && areAlike(from, to),
    );
    return index < 0 ? [] : spare.splice(index, 1).map((from) => ({ from, to }));
  });
}

export function renameSteps({ from, to }: Rename): Step[] {
  const names = `${quoteName(from.name)} TO ${quoteName(to.name)}`;
  if (from.kind === "column")
    return [step(from, `ALTER TABLE ${tableOf(from)} RENAME COLUMN ${names}`, "renames")];
  if (from.kind === "index")
    return [step(from, `ALTER INDEX ${nameOf(from)} RENAME TO ${quoteName(to.name)}`)];
  if (from.table) return [step(from, `ALTER TABLE ${tableOf(from)} RENAME CONSTRAINT ${names}`)];
  const changes = [
    from.name !== to.name && `${nameOf(from)} RENAME TO ${quoteName(to.name)}`,
    from.schema !== to.schema && `${qualifiedName(from.schema, to.name)} SET SCHEMA ${quoteName(to.schema)}`,
  ];
  return changes.flatMap((change) =>
    change ? step(from, `ALTER ${from.kind.toUpperCase()} ${change}`, "renames") : [],
  );
}

/** The key that an object has after these renames, of itself or of its table. */
export function keyAfter(renames: Rename[], object: DatabaseObject): string {
  const own = renames.find(({ from }) => from.key === object.key);
  const table = renames.find(({ from }) => from.key === tableKeyOf(object))?.to;
  return own?.to.key ?? (table ? keyOf({ ...object, schema: table.schema, table: table.name }) : object.key);
}
