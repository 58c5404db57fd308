import { DEBIAN_BIN } from "./installed-postgres.fixture.ts";

/** Debian puts servers in a folder that only root has on its PATH. */
export const PATH = `${process.env["PATH"]}:/usr/sbin`;

function find(...names: string[]): string | undefined {
  return names.map((name) => Bun.which(name, { PATH })).find((path) => path !== null);
}

export const CHROMIUM = find("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome");
export const MARIADBD = find("mariadbd");
export const NGINX = find("nginx");
export const PGBOUNCER = find("pgbouncer");
export const WEED = find("weed");

/** One line for each program that this machine lacks, with the tests that are skipped without it. */
export function missingPrograms(): string[] {
  const programs: [path: string | undefined, line: string][] = [
    [find("redis-server"), "redis-server: Redis"],
    [DEBIAN_BIN, "Debian's postgresql: installed builds and major upgrades"],
    [PGBOUNCER, "pgbouncer: poolers"],
    [NGINX, "nginx: proxies"],
    [MARIADBD, "mariadbd: importing from MySQL"],
    [WEED, "weed (SeaweedFS): S3"],
    [CHROMIUM, "chromium: browsers"],
    [find("zsh"), "zsh: its completion"],
  ];
  return programs.filter(([path]) => !path).map(([, line]) => `  ${line}`);
}
