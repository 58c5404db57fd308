import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { messageOf, SetupError } from "../../../core/index.ts";
import { toScript } from "./catalog/sql-text.ts";
import type { Snapshot } from "./declared/snapshot-types.ts";
import { IRREVERSIBLE } from "./migration.ts";
import { writeSnapshot } from "./snapshots.ts";

/** The files of one migration. */
export interface MigrationFiles {
  up: string;
  down: string;
  snapshots?: [from: Snapshot, to: Snapshot] | undefined;
}

/** Returns the paths of the two SQL files. */
export async function writeMigration(
  dir: string,
  name: string,
  files: MigrationFiles,
): Promise<{ up: string; down: string }> {
  const [up, down] = [join(dir, `${name}.sql`), join(dir, `${name}.down.sql`)];
  try {
    await mkdir(dir, { recursive: true });
    if (files.snapshots) await writeSnapshot(dir, name, ...files.snapshots);
    await writeFile(down, files.down);
    // Last, since the other two count for nothing without it.
    await writeFile(up, files.up);
    return { up, down };
  } catch (cause) {
    throw new SetupError(`Cannot write the migration in ${dir}: ${messageOf(cause)}`, { cause });
  }
}

/** A down file that `db rollback` refuses, with a draft in comments. */
export function placeholderDown(reason: string, draft: string[] = []): string {
  const lines = [
    "`nuncio db rollback` refuses it until this file has a statement. Write the SQL that undoes it.",
  ];
  if (draft.length > 0)
    lines.push(
      "This is a start, to check and complete:",
      "",
      ...toScript(draft)
        .trim()
        .split(/[\r\n]/),
    );
  return `${IRREVERSIBLE} ${reason.replace(/\s+/g, " ")}\n${lines.map((line) => `-- ${line}`.trimEnd()).join("\n")}\n`;
}

/** Keeps only letters and digits, so that a name can be neither a path nor a `.down`. */
export function slugOf(name: string): string {
  const words = name
    .normalize()
    .toLowerCase()
    .match(/[\p{L}\p{N}]+/gu);
  if (words === null) {
    throw new SetupError(
      `A migration's name needs a letter or a digit, as in add_posts. Got ${JSON.stringify(name)}.`,
    );
  }
  // Fifty characters of four bytes each still fit in a file name.
  return [...words.join("_")].slice(0, 50).join("");
}

/** The time in UTC, or just after the last stamp if that is later: a migration builds on all before it. */
export function nextStamp(
  existing: string[],
  now: number = Number(new Date().toISOString().replace(/\D/g, "").slice(0, 14)),
): number {
  const stamps = existing.map((name) => Number(/^\d{14}(?!\d)/.exec(name)?.[0] ?? 0));
  return Math.max(now, ...stamps.map((stamp) => stamp + 1));
}
