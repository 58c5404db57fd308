import { type Catalog, type DatabaseObject, objectLabel, tableKeyOf } from "./objects.ts";

const MAX_SHOWN = 160;

/** Postgres prints `varchar IN (…)` in one way, and what it has printed in another. */
export function normalized(expression: string | undefined): string | undefined {
  return expression
    ?.replace(/'::character varying(::text)?(?=[,\]])/g, "'::text")
    .replaceAll("]::text[]", "]");
}

export function areAlike(a: DatabaseObject, b: DatabaseObject): boolean {
  // A function's body keeps the line endings of the file that made it.
  const textOf = ({ kind, definition }: DatabaseObject): string | undefined =>
    kind === "function" ? definition.replaceAll("\r\n", "\n") : normalized(definition);
  return a.keyword === b.keyword && !a.hasRowSecurity === !b.hasRowSecurity && textOf(a) === textOf(b);
}

/** What the two sides are called in messages, such as "the database". */
interface Side {
  name: string;
  catalog: Catalog;
}

/** A sentence for each object that is missing on one side, or is not the same on both. */
export function describeDifferences(left: Side, right: Side, isSame = areAlike): string[] {
  const lines: string[] = [];
  for (const [side, other] of [
    [left, right],
    [right, left],
  ] as const) {
    for (const object of side.catalog.values()) {
      const twin = other.catalog.get(object.key);
      const isInMissingTable = side.catalog.has(tableKeyOf(object)) && !other.catalog.has(tableKeyOf(object));
      if (!twin && !isInMissingTable) {
        lines.push(`The ${objectLabel(object)} is in ${side.name}, and not in ${other.name}.`);
      } else if (twin && side === left && !isSame(object, twin)) {
        lines.push(
          `The ${objectLabel(object)} is ${shown(object)} in ${left.name}, and ${shown(twin)} in ${right.name}.`,
        );
      }
    }
  }
  return lines;
}

function shown({ kind, keyword, definition, hasRowSecurity }: DatabaseObject): string {
  const security = kind === "table" && `${hasRowSecurity ? "with" : "without"} row-level security`;
  const text = [keyword, definition, security].filter(Boolean).join(" ").replace(/\s+/g, " ");
  return `\`${text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}…` : text}\``;
}
