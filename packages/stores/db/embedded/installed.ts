import { existsSync, readdirSync, realpathSync } from "node:fs";
import { delimiter, dirname, isAbsolute, join } from "node:path";
import { messageOf } from "../../../core/index.ts";
import type { Build } from "./binaries.ts";
import { programEnvironment } from "./launcher.ts";

const OLDEST_MAJOR = 15;
const PROBE_TIMEOUT_MS = 10_000;

/**
 * Where package managers keep one folder for each major version, off the PATH.
 *
 * The tests cover Debian's build and the one from npm. conda-forge's was tried once. Homebrew's and those in
 * /usr/pgsql-N are untested.
 */
const VERSIONED_FOLDERS: [parent: string, name: RegExp][] = [
  ["/usr/lib/postgresql", /^(\d+)$/],
  ["/usr", /^pgsql-(\d+)$/],
  ["/opt/homebrew/opt", /^postgresql@(\d+)$/],
  ["/usr/local/opt", /^postgresql@(\d+)$/],
  ["/home/linuxbrew/.linuxbrew/opt", /^postgresql@(\d+)$/],
];

/** The folders that hold a `postgres`: those on the PATH in its order, then the packaged ones, newest first. */
export function installedFolders(): string[] {
  // A relative entry would make the choice depend on the current folder.
  const onPath = (process.env["PATH"] ?? "").split(delimiter).filter(isAbsolute);
  const packaged = VERSIONED_FOLDERS.flatMap(([parent, pattern]) =>
    namesIn(parent).map((name) => ({
      bin: join(parent, name, "bin"),
      major: Number(pattern.exec(name)?.[1]),
    })),
  )
    .filter(({ major }) => major >= OLDEST_MAJOR)
    .sort((a, b) => b.major - a.major);
  return [...onPath, ...packaged.map(({ bin }) => bin)].filter((bin) => existsSync(join(bin, "postgres")));
}

/** The build whose programs are in this folder, or the reason why it cannot be used. */
export function probeInstalled(folder: string): Build | string {
  try {
    if (!existsSync(join(folder, "postgres"))) return `${folder} has no program named postgres`;
    // What is on the PATH is often a link into the install.
    const home = dirname(dirname(realpathSync(join(folder, "postgres"))));
    const bin = join(home, "bin");
    if (!existsSync(join(bin, "initdb"))) return `${bin} has no program named initdb`;
    const postgres = join(bin, "postgres");
    const { success, stdout, stderr } = Bun.spawnSync([postgres, "--version"], {
      cwd: "/",
      env: programEnvironment(),
      timeout: PROBE_TIMEOUT_MS,
      killSignal: "SIGKILL",
    });
    if (!success) return `${postgres} does not run: ${stderr.toString().trim() || "it gave no reason"}`;
    // A beta has no minor version. Its data may not open with the release.
    const [, version, major] = /\(PostgreSQL\) ((\d+)\.\d+)/.exec(stdout.toString()) ?? [];
    if (version && major && Number(major) >= OLDEST_MAJOR) return { source: bin, home, version, major };
    return `${postgres} is "${stdout.toString().trim()}", and Nuncio needs a release of ${OLDEST_MAJOR} or later`;
  } catch (error) {
    return `${folder} cannot be used: ${messageOf(error)}`;
  }
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}
