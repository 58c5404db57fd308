import { existsSync } from "node:fs";
import { join } from "node:path";

const DEBIAN = "/usr/lib/postgresql";

/** The bin folder of the newest Postgres from Debian's packages. */
export const DEBIAN_BIN: string | undefined = existsSync(DEBIAN)
  ? [...new Bun.Glob("{1[5-9],[2-9][0-9]}/bin/initdb").scanSync(DEBIAN)]
      .map((initdb) => join(DEBIAN, initdb, ".."))
      .sort()
      .at(-1)
  : undefined;

export const PATH_WITHOUT_POSTGRES: string = (process.env["PATH"] ?? "")
  .split(":")
  .filter((folder) => !existsSync(join(folder, "postgres")))
  .join(":");

/**
 * What to put before a command so that it sees a machine with no Postgres: in a mount namespace of its own, an
 * empty folder covers Debian's. Undefined where that cannot be had.
 */
export function withoutPostgres(): string[] | undefined {
  if (!Bun.which("unshare")) return undefined;
  const cover = `{ [ ! -d ${DEBIAN} ] || mount -t tmpfs none ${DEBIAN}; } && exec "$@"`;
  const prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", cover, "sh"];
  const command = [...prefix, "env", `PATH=${PATH_WITHOUT_POSTGRES}`];
  return Bun.spawnSync([...command, "true"]).success ? command : undefined;
}
