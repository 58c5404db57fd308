import { existsSync } from "node:fs";
import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { decodeText, messageOf, SetupError } from "../../../core/index.ts";
import { cleanText, type Migration } from "./migration.ts";

/**
 * Reads a folder's `<name>.sql` files, each with its `<name>.down.sql`, in the order of their stamps.
 *
 * A file needs no snapshot, and needs a down file only to be rolled back. A byte order mark, CRLF or UTF-16 changes
 * neither its meaning nor its checksum. The output of `pg_dump --schema-only` works as a migration.
 */
export async function readMigrations(dir: string): Promise<Migration[]> {
  if (!existsSync(dir)) return [];
  const entries = await readdir(dir).catch((cause: unknown) => {
    throw new SetupError(`Cannot read the migrations in ${dir}: ${messageOf(cause)}`, { cause });
  });
  // Dotfiles are editors' locks and macOS's resource forks.
  const files = new Set(entries.filter((file) => file.endsWith(".sql") && !file.startsWith(".")));
  const names = [...files].filter((file) => !file.endsWith(".down.sql")).map((file) => file.slice(0, -4));
  return Promise.all(
    names.sort(byStamp).map(async (name) => {
      // Other tools pair `x.up.sql` with `x.down.sql`.
      const down = `${name.replace(/\.up$/, "")}.down.sql`;
      return {
        name,
        up: await readText(join(dir, `${name}.sql`)),
        down: files.has(down) ? await readText(join(dir, down)) : undefined,
      };
    }),
  );
}

export async function readText(path: string): Promise<string> {
  try {
    const text = cleanText(decodeText(await readFile(path)));
    if (text.includes("\0")) throw new Error("it holds a NUL character");
    return text;
  } catch (cause) {
    throw new SetupError(`Cannot read ${path}: ${messageOf(cause)}. It must be a readable file in UTF-8.`, {
      cause,
    });
  }
}

/** Leading digits compare as a number, so that a hand-numbered `2_b` comes before `10_c`. */
export function byStamp(a: string, b: string): number {
  const key = (name: string): string => name.replace(/^\d+/, (digits) => digits.padStart(32, "0"));
  return key(a) < key(b) || (key(a) === key(b) && a < b) ? -1 : 1;
}
