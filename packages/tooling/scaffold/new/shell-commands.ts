import { delimiter } from "node:path";
import nuncio from "../../../../package.json" with { type: "json" };

/** How the user must type commands on this machine. */
export interface ShellCommands {
  hasBun: boolean;
  bun: string;
  /** Runs one of the app's scripts. */
  run: string;
  nuncio: string;
}

/** Folders that a package script, npx or `bun --bun` puts on the PATH for one command. */
const TEMPORARY_PATH_ENTRY = /node_modules|bun-node-/;

/** The running Bun may have been fetched for this one command, so it may not be there for the next. */
export function detectShellCommands(): ShellCommands {
  const folders = (process.env["PATH"] ?? "").split(delimiter);
  const bun = Bun.which("bun", {
    PATH: folders.filter((folder) => !TEMPORARY_PATH_ENTRY.test(folder)).join(delimiter),
  });
  const version = bun && Bun.spawnSync([bun, "--version"]).stdout.toString().trim();
  return version && Bun.semver.satisfies(version, nuncio.engines.bun)
    ? { hasBun: true, bun: "bun", run: "bun run", nuncio: "bun nuncio" }
    : { hasBun: false, bun: "npx bun", run: "npm run", nuncio: "npx nuncio" };
}
