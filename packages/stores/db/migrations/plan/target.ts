import { areAlike } from "../catalog/differences.ts";
import {
  type Catalog,
  catalogOf,
  type DatabaseObject,
  inCreationOrder,
  tableKeyOf,
} from "../catalog/objects.ts";
import { columnDefinition } from "../catalog/statements.ts";

/** What a hand-written migration may have added to an object, and a schema file has no words for. */
const UNDECLARABLE = / (DEFERRABLE( INITIALLY DEFERRED)?|NOT VALID|INCLUDE \([^()]*\))(?= |$)/g;
/** A view, a policy or a trigger is never dropped unasked. It stays, so that the plan fails and names it. */
const GO_WITH_THEIR_COLUMN = ["index", "constraint", "foreign key", "partition"];

/**
 * What the database should hold afterwards: the declared objects, and what hand-written migrations have made.
 * `lost` is what of the latter is on a table or column that goes.
 */
export function targetCatalog(
  actual: Catalog,
  wasDeclared: Set<string>,
  declared: Catalog,
): { target: Catalog; lost: Set<string> } {
  const target = catalogOf(
    [...declared.values()].map((object) => withUndeclarable(object, actual.get(object.key))),
  );
  const lost = new Set<string>();
  const goes = (key: string): boolean => !declared.has(key) && (wasDeclared.has(key) || lost.has(key));
  for (const object of inCreationOrder([...actual.values()], actual)) {
    if (declared.has(object.key) || wasDeclared.has(object.key)) continue;
    const needed = GO_WITH_THEIR_COLUMN.includes(object.kind) ? object.dependsOn : [tableKeyOf(object)];
    if (needed.some(goes)) lost.add(object.key);
    else target.set(object.key, object);
  }
  return { target, lost };
}

function withUndeclarable(object: DatabaseObject, existing: DatabaseObject | undefined): DatabaseObject {
  if (!existing) return object;
  if (object.kind === "table")
    return { ...object, keyword: existing.keyword, definition: existing.definition };
  if (object.column) {
    const collation = existing.column?.type === object.column.type ? existing.column.collation : undefined;
    const column = { ...object.column, collation: object.column.collation ?? collation };
    return { ...object, column, definition: columnDefinition(column) };
  }
  const plain = { ...existing, definition: existing.definition.replace(UNDECLARABLE, "") };
  return plain.definition !== existing.definition && areAlike(plain, object) ? existing : object;
}
