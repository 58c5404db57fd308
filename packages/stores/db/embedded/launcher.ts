import { lchownSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { SetupError } from "../../../core/index.ts";
import type { Binaries } from "./binaries.ts";
import { NOBODY } from "./folder.ts";

/**
 * Runs Postgres's programs as a user whom they accept.
 *
 * For an app that runs as root: under `unshare`, root owns the data, and Postgres reaches root's files with no
 * capabilities. Under `setpriv`, uid 65534 owns it, and Postgres can read any file (`CAP_DAC_READ_SEARCH`) or also
 * write any (`CAP_DAC_OVERRIDE`). None of these is a sandbox.
 */
export interface Launcher {
  command(program: string, ...args: string[]): string[];
  /** Returns a folder and all within it to that user. */
  own(folder: string): void;
}

interface Identity {
  prefix: string[];
  /** Who must own the data, when the app runs as root. */
  owner?: number;
}

// Postgres refuses root, and a plain switch of user could not reach an app under a 0700 folder.
const NON_ROOT_IDENTITIES: Identity[] = [
  { prefix: ["unshare", `--map-user=${NOBODY}`, `--map-group=${NOBODY}`], owner: 0 },
  { prefix: nobodyWith("dac_read_search"), owner: NOBODY },
  // Docker's defaults allow neither of the above.
  { prefix: nobodyWith("dac_override"), owner: NOBODY },
];

function nobodyWith(capability: string): string[] {
  return [
    "setpriv",
    `--reuid=${NOBODY}`,
    `--regid=${NOBODY}`,
    "--clear-groups",
    "--securebits=+no_setuid_fixup",
    `--inh-caps=+${capability}`,
    `--ambient-caps=+${capability}`,
  ];
}

export async function chooseLauncher(binaries: Binaries, stateDir: string): Promise<Launcher> {
  const bin = join(binaries.home, "bin");
  const { prefix, owner } = process.geteuid?.() === 0 ? await leaveRoot(bin, stateDir) : { prefix: [] };
  return {
    command: (program, ...args) => [...prefix, join(bin, program), ...args],
    own(folder) {
      if (owner === undefined || statSync(folder).uid === owner) return;
      for (const entry of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
        lchownSync(join(folder, entry), owner, owner);
      }
      // Last, so that an interrupted change is taken up again.
      lchownSync(folder, owner, owner);
    },
  };
}

async function leaveRoot(bin: string, stateDir: string): Promise<Identity> {
  const reachesBoth = ["/bin/sh", "-c", 'cd "$1" && cd "$2"', "sh", bin, stateDir];
  for (const way of NON_ROOT_IDENTITIES) {
    const probe = await run([...way.prefix, ...reachesBoth]).catch(() => undefined);
    if (probe?.ok) return way;
  }
  throw new SetupError(
    "Postgres does not run as root, and neither `unshare` nor `setpriv` (from util-linux) could give it " +
      "another user here. Run the app as an ordinary user, or set DATABASE_URL.",
  );
}

/** The app's environment holds secrets, and perhaps PG* variables that were meant for another server. */
export function programEnvironment(): Record<string, string> {
  return { PATH: process.env["PATH"] ?? "/usr/bin:/bin", LC_ALL: "C", TZ: "UTC" };
}

/** Runs a command in a session of its own, out of reach of Ctrl-C. It inherits `lockFd` as its input. */
export async function run(command: string[], lockFd?: number): Promise<{ ok: boolean; errors: string }> {
  const child = Bun.spawn(command, {
    cwd: "/",
    env: programEnvironment(),
    stdio: [lockFd ?? "ignore", "ignore", "pipe"],
    detached: true,
  });
  const [code, errors] = await Promise.all([child.exited, new Response(child.stderr).text()]);
  return { ok: code === 0, errors: errors.trim() };
}
