import { readFileSync } from "node:fs";
import { dirname, isAbsolute, join, resolve, sep } from "node:path";

const NUNCIO_DIR = join(import.meta.dirname, "../../..") + sep;
const ENTRY_POINTS = new Bun.Glob("**/*.{ts,tsx,mts,js,jsx,mjs}");

function isEditable(path: string): boolean {
  return isAbsolute(path) && !path.startsWith(NUNCIO_DIR) && !path.includes(`${sep}node_modules${sep}`);
}

/** The app's own files, and those of its workspace, that this process has loaded. */
export function loadedFiles(): string[] {
  return Object.keys(require.cache).filter(isEditable);
}

/** The files that the app would load. Bun lists none that failed to load, so this follows the imports itself. */
export function reachableFiles(root: string): string[] {
  const files = new Set([...loadedFiles(), ...entryPoints(root)]);
  for (const file of files) {
    for (const specifier of specifiersIn(file)) {
      try {
        const target = Bun.resolveSync(specifier, dirname(file));
        if (isEditable(target)) files.add(target);
      } catch {
        // The fix may be to create the file, which changes its folder. The app's own folders are watched anyway.
        const folder = dirname(resolve(dirname(file), specifier));
        if (specifier.startsWith(".") && !`${folder}${sep}`.startsWith(root + sep)) files.add(folder);
      }
    }
  }
  return [...files];
}

function entryPoints(root: string): string[] {
  const inFolders = ["actions", "channels", "initializers", "schema"].flatMap((folder) => {
    try {
      return [...ENTRY_POINTS.scanSync({ cwd: join(root, folder), absolute: true })];
    } catch {
      return []; // The app has no such folder.
    }
  });
  const files = [join(root, "nuncio.config.ts"), join(root, "nuncio.config.js"), ...inFolders];
  return files.filter((file) => !/\.(?:test|test-d|spec|d)\.\w+$/.test(file));
}

function specifiersIn(file: string): string[] {
  if (!/\.[cm]?[jt]sx?$/.test(file)) return [];
  try {
    const transpiler = new Bun.Transpiler({ loader: /\.[cm]?ts$/.test(file) ? "ts" : "tsx" });
    return transpiler.scanImports(readFileSync(file)).map(({ path }) => path);
  } catch {
    return []; // The mistake is in this file, which is already listed.
  }
}
