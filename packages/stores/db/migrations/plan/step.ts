import type { DatabaseObject } from "../catalog/objects.ts";

/** What a step may do to a database that is in use. warnings.ts has the words for each. */
export type Risk =
  | "drops data"
  | "drops undeclared"
  | "renames"
  | "opens rows"
  | "rebuilds view"
  | "replaces index"
  | "converts"
  | "may rewrite"
  | "needs a value"
  | "scans for nulls"
  | "builds index"
  | "builds constraint"
  | "validates"
  | "adds enum value"
  | "removes enum value";

/** One statement of a migration. */
export interface Step {
  sql: string;
  object: DatabaseObject;
  risks: Risk[];
}

export function step(object: DatabaseObject, sql: string, ...risks: (Risk | false | undefined)[]): Step {
  return { object, sql, risks: risks.filter((risk) => !!risk) };
}
