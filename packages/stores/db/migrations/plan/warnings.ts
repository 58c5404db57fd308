import { objectLabel, pathOf } from "../catalog/objects.ts";
import type { Risk, Step } from "./step.ts";

const OLD_VERSION = "a version of the app that is still running";

/** For each risk, what happens and the safer way. `what` names the object, and `table` its table. */
const MESSAGES: Record<Risk, ((what: string, table: string) => string) | undefined> = {
  "drops data": (what) =>
    `This drops data: the ${what}. That breaks ${OLD_VERSION} and uses it. ` +
    "Safer: first deploy code that does not use it, and apply this in a later deploy.",
  "drops undeclared": (what) =>
    `This drops the ${what}, which is not declared, since what it is on is dropped.`,
  renames: (what) =>
    `This renames the ${what}, which breaks ${OLD_VERSION}. ` +
    "Safer: keep the name in the database, and change only the one in code.",
  "opens rows": (what) =>
    `This turns off row-level security on the ${what}, so a role that may read it sees every row. To keep it, declare .enableRLS().`,
  "rebuilds view": (what) => `The ${what} is made again. It loses any grant that no migration has made.`,
  "replaces index": (what, table) =>
    `The ${what} is not built concurrently, since ${table} would have neither index meanwhile. So writes wait for it. ` +
    "Safer on a large table: add it under a new name, and remove the old one in a later migration.",
  converts: (what) =>
    `This converts the stored values of the ${what}. It fails for a value that does not fit, and may round numbers and times.`,
  "may rewrite": (what, table) =>
    `The ${what} makes Postgres rewrite ${table}, which is locked against reads and writes until that ends. ` +
    "Safer on a large table: add a new column with no default, fill it in batches, and then switch to it.",
  "needs a value": (what, table) =>
    `The new ${what} is NOT NULL and has no default. That fails if ${table} has rows, and breaks the inserts of ` +
    `${OLD_VERSION}. Safer: give it a default, or add it nullable, fill it in, and then set NOT NULL.`,
  "scans for nulls": (what, table) =>
    `SET NOT NULL on the ${what} locks ${table} while every row is checked, and fails if one is null. Safer on a large ` +
    "table: first add CHECK (… IS NOT NULL) NOT VALID, and VALIDATE CONSTRAINT in a later migration.",
  "builds index": (what, table) =>
    `Building the ${what} locks ${table} against writes. Safer on a large table: declare it with .concurrently(), ` +
    "for CREATE INDEX CONCURRENTLY.",
  "builds constraint": (what, table) =>
    `Adding the ${what} locks ${table} against reads and writes while its index is built. Safer on a large table: ` +
    "CREATE UNIQUE INDEX CONCURRENTLY in a migration of its own, and then ADD CONSTRAINT … USING INDEX.",
  validates: (what, table) =>
    `Adding the ${what} locks ${table} while every row is checked. Safer on a large table: write NOT VALID after it, ` +
    "and VALIDATE CONSTRAINT in a later migration.",
  "removes enum value": (what) =>
    `The ${what} loses a value. That fails if a row has it, and breaks ${OLD_VERSION} and writes it. ` +
    "To rename a value, write ALTER TYPE … RENAME VALUE in a migration from `nuncio db generate --empty`.",
  "adds enum value": undefined,
};

/** `rewritten` holds the tables that got a new file when the migration was tried, as `pathOf` names them. */
export function warningsFor(steps: Step[], rewritten: Set<string>): string[] {
  const warnings = steps.flatMap(({ object, risks }) => {
    const table = pathOf({ ...object, name: "" });
    // A type that changes without a rewrite keeps every value as it is.
    const real = risks.filter(
      (risk) => rewritten.has(table) || (risk !== "may rewrite" && risk !== "converts"),
    );
    return real.flatMap((risk) => MESSAGES[risk]?.(objectLabel(object), table) ?? []);
  });
  return [...new Set(warnings)];
}

const IRREVERSIBLE: [Risk, string][] = [
  ["drops data", "it drops data, which no SQL can bring back."],
  ["converts", "it changes a column's type, and the values may not convert back."],
  ["adds enum value", "it adds a value to an enum, and rows that use the value would need another."],
];

export function whyIrreversible(steps: Step[]): string | undefined {
  return IRREVERSIBLE.find(([risk]) => steps.some(({ risks }) => risks.includes(risk)))?.[1];
}
