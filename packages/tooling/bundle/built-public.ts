// This file runs inside a build.
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf, SetupError } from "../../core/index.ts";

/** Files inside an executable have no times for an ETag, and Bun serves no ranges of them. So they are unpacked. */
export function builtPublicDir(buildDir: string): string {
  const folder = join(buildDir, "public");
  if (!Bun.isStandaloneExecutable || !existsSync(folder)) return folder;
  try {
    const unpacked = mkdtempSync(join(tmpdir(), "nuncio-public-"));
    process.once("exit", () => rmSync(unpacked, { recursive: true, force: true }));
    unpack(folder, unpacked);
    return unpacked;
  } catch (cause) {
    throw new SetupError(`Cannot unpack public/: ${messageOf(cause)}. Set TMPDIR to a writable folder.`, {
      cause,
    });
  }
}

function unpack(from: string, to: string): void {
  mkdirSync(to, { recursive: true });
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    if (entry.isDirectory()) unpack(join(from, entry.name), join(to, entry.name));
    else writeFileSync(join(to, entry.name), readFileSync(join(from, entry.name)));
  }
}
