import type { Catalog } from "../catalog/objects.ts";
import { quoteText } from "../catalog/sql-text.ts";
import { nameOf } from "../catalog/statements.ts";
import { type Step, step } from "./step.ts";

/** The statements for enums that only gain values, which needs no change to any table. */
export function addedEnumValues(actual: Catalog, declared: Catalog): Step[] {
  return [...declared.values()].flatMap((type) => {
    const [before, after] = [actual.get(type.key)?.values, type.values];
    if (
      !before ||
      !after ||
      !Bun.deepEquals(
        after.filter((value) => before.includes(value)),
        before,
      )
    )
      return [];
    return after.flatMap((value, index) => {
      if (before.includes(value)) return [];
      const next = after.slice(index).find((later) => before.includes(later));
      const place = next === undefined ? "" : ` BEFORE ${quoteText(next)}`;
      return step(
        type,
        `ALTER TYPE ${nameOf(type)} ADD VALUE IF NOT EXISTS ${quoteText(value)}${place}`,
        "adds enum value",
      );
    });
  });
}
