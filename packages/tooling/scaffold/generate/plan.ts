import { ACTION_NAME, ACTION_NAME_RULE, badRequest } from "../../../core/index.ts";
import type { NewFile } from "../files.ts";
import type { ExistingPart } from "./project.ts";

/** What was asked for on the command line. */
export interface Request {
  name: string;
  fields?: readonly string[];
  description?: string;
  route?: string;
  every?: string;
  cron?: string;
  timezone?: string;
  queue?: string;
  join?: boolean;
}

/** What a generator would write. */
export interface Plan {
  /** The code, its test, and whatever else the code needs. */
  files: [code: NewFile, test: NewFile, ...others: NewFile[]];
  /** The name of a migration to write once the files are there. */
  migration?: string;
  /** What in the app has the name or the route already. */
  clashes: { what: string; source: string }[];
  /** What to do once it is written. */
  next: string[];
}

export function checkName(kind: string, name: string): void {
  if (ACTION_NAME.test(name)) return;
  const near = name.replace(/[^\w:-]+/g, "-").replace(/^[_:-]+|-+$/g, "");
  const hint = near && ` Did you mean "${near}"?`;
  throw badRequest(`${JSON.stringify(name)} cannot name the ${kind}. Use ${ACTION_NAME_RULE}.${hint}`);
}

export function nameClashes(name: string, existing: readonly ExistingPart[]): Plan["clashes"] {
  return existing
    .filter((each) => each.name === name)
    .map(({ source }) => ({ what: `The name "${name}"`, source }));
}
