import { DEBIAN_BIN } from "./installed-postgres.fixture.ts";

/** Debian puts some servers in a folder that only root has on its PATH. Tests start those by their full path. */
export const PATH = `${process.env["PATH"]}:/usr/sbin`;

export const CHROMIUM = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]
  .map((name) => Bun.which(name))
  .find(Boolean);
export const MARIADBD = Bun.which("mariadbd", { PATH });
export const NGINX = Bun.which("nginx", { PATH });
export const PGBOUNCER = Bun.which("pgbouncer", { PATH });
export const REDIS_SERVER = Bun.which("redis-server");
export const WEED = Bun.which("weed");

/** One line for each program that this machine lacks, with the tests that are skipped without it. */
export function missingPrograms(): string[] {
  const programs: [path: string | null | undefined, line: string][] = [
    [REDIS_SERVER, "redis-server: Redis"],
    [DEBIAN_BIN, "Debian's postgresql: installed builds and major upgrades"],
    [PGBOUNCER, "pgbouncer: poolers"],
    [NGINX, "nginx: proxies"],
    [MARIADBD, "mariadbd: importing from MySQL"],
    [WEED, "weed (SeaweedFS): S3"],
    [CHROMIUM, "chromium: browsers"],
    [Bun.which("zsh"), "zsh: its completion"],
  ];
  return programs.filter(([path]) => !path).map(([, line]) => `  ${line}`);
}
