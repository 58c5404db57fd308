import { SetupError } from "../../../core/index.ts";
import { openMysql } from "./mysql.ts";
import type { Source } from "./source.ts";
import { openSqlite } from "./sqlite.ts";

/** `root` is the app's folder, where the MySQL driver is looked for. */
export async function openSource(given: string, root: string): Promise<Source> {
  if (/^(mysql|mariadb):\/\//i.test(given)) return openMysql(given, root);
  const path = given.replace(/^(sqlite|file):(\/\/)?/i, "");
  // A mistyped URL may hold a password, so it is not repeated as the name of a missing file.
  if (/:\/|:.*@|password=/is.test(path) && !(await Bun.file(path).exists())) {
    throw new SetupError(
      "The source must be the path of an SQLite file, or a URL such as mysql://user:password@host:3306/database.",
    );
  }
  return openSqlite(path);
}
