import { delimiter } from "node:path";
import nuncio from "../../../package.json" with { type: "json" };
import { SetupError } from "../../core/index.ts";

export interface Installer {
  name: "bun" | "npm";
  /** What runs a package's command. */
  exec: string;
  installArgs: string[];
}

const BUN: Installer = { name: "bun", exec: "bun", installArgs: ["install"] };
const NPM: Installer = {
  name: "npm",
  exec: "npx",
  installArgs: ["install", "--include=dev", "--no-audit", "--no-fund", "--loglevel=error"],
};

/** Folders that a package script, npx or `bun --bun` puts on the PATH for one command. */
const BORROWED = /node_modules|bun-node-/;

/** npm when the Bun that runs this was fetched for the occasion, and will be gone at the next prompt. */
export function chooseInstaller(): Installer {
  const folders = (process.env["PATH"] ?? "").split(delimiter);
  const PATH = folders.filter((folder) => !BORROWED.test(folder)).join(delimiter);
  const bun = Bun.which("bun", { PATH });
  const version = bun && Bun.spawnSync([bun, "--version"]).stdout.toString().trim();
  if (version && Bun.semver.satisfies(version, nuncio.engines.bun)) return BUN;
  return Bun.which("npm", { PATH }) ? NPM : BUN;
}

export async function install(
  root: string,
  { name, installArgs }: Installer,
  signal: AbortSignal,
): Promise<void> {
  const child = Bun.spawn([name === "bun" ? process.execPath : name, ...installArgs], {
    cwd: root,
    // Standard output is kept for the commands to run next.
    stdio: ["ignore", 2, 2],
    signal,
  });
  if ((await child.exited) === 0) return;
  throw new SetupError(
    `The app is written, but its install failed. Mend the cause above, then run \`${name} install\` in ${root}.`,
  );
}
