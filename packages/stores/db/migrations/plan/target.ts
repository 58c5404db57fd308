import { areAlike } from "../catalog/differences.ts";
import {
  type Catalog,
  type ColumnDetails,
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
 *
 * So a type change keeps the views, policies, indexes, keys and generated columns that depend on the column. A
 * `NOT NULL` or row-level security that was set by hand stays. So does such a default, unless the type changes.
 */
export function targetCatalog(
  actual: Catalog,
  wasDeclared: Catalog,
  declared: Catalog,
): { target: Catalog; lost: Set<string> } {
  const target = catalogOf(
    [...declared.values()].map((object) =>
      withUndeclared(object, actual.get(object.key), wasDeclared.get(object.key)),
    ),
  );
  const lost = new Set<string>();
  const goes = (key: string): boolean => !declared.has(key) && (wasDeclared.has(key) || lost.has(key));
  for (const object of inCreationOrder([...actual.values()], actual)) {
    if (declared.has(object.key) || wasDeclared.has(object.key)) continue;
    const needed = GO_WITH_THEIR_COLUMN.includes(object.kind) ? object.dependsOn : [tableKeyOf(object)];
    if (needed.some(goes)) lost.add(object.key);
    else target.set(object.key, object);
  }
  // A policy that stays must go on protecting its table.
  for (const policy of target.values()) {
    const table =
      policy.kind === "policy" &&
      actual.get(tableKeyOf(policy))?.hasRowSecurity &&
      target.get(tableKeyOf(policy));
    if (table) target.set(table.key, { ...table, hasRowSecurity: true });
  }
  return { target, lost };
}

/** `former` is how it was declared at the last migration. What neither that nor `object` speaks of is kept. */
function withUndeclared(
  object: DatabaseObject,
  existing: DatabaseObject | undefined,
  former: DatabaseObject | undefined,
): DatabaseObject {
  if (!existing) return object;
  if (object.kind === "table") {
    const hasRowSecurity = object.hasRowSecurity || (existing.hasRowSecurity && !former?.hasRowSecurity);
    return { ...object, hasRowSecurity, keyword: existing.keyword, definition: existing.definition };
  }
  if (object.column && existing.column) {
    const column = columnWithUndeclared(object.column, existing.column, former?.column);
    return { ...object, column, definition: columnDefinition(column) };
  }
  const plain = { ...existing, definition: existing.definition.replace(UNDECLARABLE, "") };
  return plain.definition !== existing.definition && areAlike(plain, object) ? existing : object;
}

function columnWithUndeclared(
  column: ColumnDetails,
  existing: ColumnDetails,
  former: ColumnDetails | undefined,
): ColumnDetails {
  const hasOwnValue = (each?: ColumnDetails): boolean =>
    (each?.default ?? each?.serial ?? each?.identity) !== undefined;
  const isSameType = existing.type === column.type;
  const isText = [existing, column].every(({ cast }) => cast?.category === "S");
  const keepsValue = isSameType && !hasOwnValue(column) && !hasOwnValue(former) && !column.generated;
  return {
    ...column,
    ...(keepsValue && { default: existing.default, serial: existing.serial, identity: existing.identity }),
    notNull: column.notNull || (existing.notNull && !former?.notNull),
    collation: column.collation ?? (isSameType || isText ? existing.collation : undefined),
  };
}
