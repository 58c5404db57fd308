import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SetupError } from "../../../core/index.ts";
import type { Folder } from "./folder.ts";
import { type Launcher, run } from "./launcher.ts";

const PASSWORD_FILE = "nuncio.password";

export function clusterUrl(folder: Folder, port: number): string {
  const password = readFileSync(join(folder.data, PASSWORD_FILE), "utf8").trim();
  return `postgres://postgres:${password}@127.0.0.1:${port}/postgres`;
}

/** Whether there is data already. Throws if there is, and this Postgres cannot serve it. */
export function hasCluster({ data }: Folder, major: string): boolean {
  if (!existsSync(data) || readdirSync(data).length === 0) return false;
  const version = join(data, "PG_VERSION");
  const found = existsSync(version) ? readFileSync(version, "utf8").trim() : major;
  if (found !== major) {
    throw new SetupError(
      `${data} holds data of Postgres ${found}, and the embedded Postgres is version ${major}. ` +
        "Nothing was changed. To carry the data over:\n" +
        "  1. Stop the app. With the version of Nuncio that made the data, in the app's folder:\n" +
        "       nuncio db embedded pg_dump --format=custom --file=app.dump\n" +
        `  2. mv "${data}" "${data}.old"\n` +
        "  3. With this version, before you start the app:\n" +
        "       nuncio db embedded pg_restore --dbname=postgres --single-transaction app.dump\n" +
        `Both programs come with the Postgres client, version ${found} or later. To start with no data, do only step 2.`,
    );
  }
  for (const file of ["PG_VERSION", PASSWORD_FILE]) {
    if (existsSync(join(data, file))) continue;
    throw new SetupError(
      `${data} has no ${file}, so it is damaged or was not made by Nuncio. Nothing was changed. ` +
        "Restore the file, or move the folder aside to start with no data.",
    );
  }
  return true;
}

/** Builds the cluster aside and renames it into place, so that it is either whole or absent. */
export async function createCluster(folder: Folder, launcher: Launcher, lockFd: number): Promise<void> {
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
    "--locale=C",
    "--locale-provider=builtin",
    "--builtin-locale=C.UTF-8",
  );
  const { ok, errors } = await run(initdb, lockFd);
  if (ok) {
    renameSync(password, join(data, PASSWORD_FILE));
    renameSync(data, folder.data);
  }
  rmSync(staging, { recursive: true, force: true });
  if (!ok) {
    throw new SetupError(
      `The embedded Postgres could not create its data in ${folder.data}:\n${errors || "initdb was killed."}\n` +
        "Fix that and try again, or set DATABASE_URL.",
    );
  }
}
