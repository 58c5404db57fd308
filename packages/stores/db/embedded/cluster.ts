import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SetupError } from "../../../core/index.ts";
import { type Build, NPM } from "./binaries.ts";
import type { Folder } from "./folder.ts";
import { type Launcher, run } from "./launcher.ts";

const PASSWORD_FILE = "nuncio.password";
const MADE_BY_FILE = "nuncio.made-by";
/** Describes the build that was started last, for `doctor`. */
export const LAST_BUILD_FILE = "nuncio.last-build";

export interface Cluster {
  major: string;
  /** The `source` of the build that made it. */
  madeBy: string;
}

export function clusterUrl(folder: Folder, port: number): string {
  const password = readFileSync(join(folder.data, PASSWORD_FILE), "utf8").trim();
  return `postgres://postgres:${password}@127.0.0.1:${port}/postgres`;
}

/** Undefined if there is no data yet. */
export function readCluster(data: string): Cluster | undefined {
  if (!existsSync(data) || readdirSync(data).length === 0) return undefined;
  // Nuncio 0.1 left no note, and had only the build from npm.
  const madeBy = existsSync(join(data, MADE_BY_FILE)) ? readRequired(data, MADE_BY_FILE) : NPM;
  return { major: readRequired(data, "PG_VERSION"), madeBy };
}

export function assertHasPassword({ data }: Folder): void {
  readRequired(data, PASSWORD_FILE);
}

function readRequired(data: string, file: string): string {
  if (existsSync(join(data, file))) return readFileSync(join(data, file), "utf8").trim();
  throw new SetupError(
    `${data} has no ${file}, so it is damaged or was not made by Nuncio. Nothing was changed. ` +
      "Restore the file, or move the folder aside to start with no data.",
  );
}

/** Text sorts by code point, which no update of a library can change, and case follows Unicode. */
function localeFlags(major: string): string[] {
  if (Number(major) >= 17) return ["--locale=C", "--locale-provider=builtin", "--builtin-locale=C.UTF-8"];
  return ["--locale=C", `--lc-ctype=${process.platform === "darwin" ? "en_US.UTF-8" : "C.UTF-8"}`];
}

/** Builds the cluster aside and renames it into place, so that it is either whole or absent. */
export async function createCluster(
  folder: Folder,
  build: Build,
  launcher: Launcher,
  lockFd: number,
): Promise<void> {
  const staging = `${folder.data}.new`;
  const data = join(staging, "data");
  const password = join(staging, PASSWORD_FILE);
  rmSync(staging, { recursive: true, force: true });
  mkdirSync(data, { recursive: true, mode: 0o700 });
  writeFileSync(password, randomBytes(24).toString("hex"), { mode: 0o600, flush: true });
  launcher.own(staging);

  const initdb = launcher.command(
    "initdb",
    `--pgdata=${data}`,
    "--username=postgres",
    `--pwfile=${password}`,
    "--auth=scram-sha-256",
    "--encoding=UTF8",
    ...localeFlags(build.major),
  );
  const { ok, errors } = await run(initdb, lockFd);
  if (ok) {
    writeFileSync(join(data, MADE_BY_FILE), build.source, { flush: true });
    renameSync(password, join(data, PASSWORD_FILE));
    renameSync(data, folder.data);
  }
  rmSync(staging, { recursive: true, force: true });
  if (!ok) throw new SetupError(errors || "initdb was killed.");
}
