import { lstatSync, mkdirSync, readFileSync, realpathSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, relative, resolve, sep } from "node:path";
import { ErrorType, TypedError } from "../../core/index.ts";

export interface NewFile {
  /** From the root, with forward slashes. */
  path: string;
  content: string;
}

/** The paths that are taken. Throws for one that could not be written even by force. */
export function takenPaths(root: string, files: readonly NewFile[]): string[] {
  return files.map(({ path }) => path).filter((path) => entryAt(resolveSafePath(root, path)) !== undefined);
}

/** Writes every file or none. Makes the root if need be, and overwrites only when forced. */
export function writeFiles(root: string, files: readonly NewFile[], { force = false } = {}): void {
  const taken = takenPaths(root, files);
  if (taken.length > 0 && !force) {
    const message = `Nothing was written, since that would overwrite ${taken.join(", ")}.`;
    throw new TypedError({ type: ErrorType.CONFLICT, message });
  }
  const undo: (() => void)[] = [];
  try {
    for (const { path, content } of files) {
      const place = resolve(root, path);
      const firstMade = mkdirSync(dirname(place), { recursive: true });
      if (firstMade) undo.push(() => rmSync(firstMade, { recursive: true }));
      const before = taken.includes(path) ? readFileSync(place) : undefined;
      writeFileSync(place, content, { flag: before ? "w" : "wx" });
      undo.push(() => (before ? writeFileSync(place, before) : rmSync(place)));
    }
  } catch (error) {
    for (const step of undo.reverse()) step();
    throw error;
  }
}

function resolveSafePath(root: string, path: string): string {
  const refuse = (reason: string): never => {
    throw new TypedError({ type: ErrorType.CONFLICT, message: `Cannot write ${path}: ${reason}.` });
  };
  const place = resolve(root, path);
  if (!isInside(resolve(root), place)) refuse(`it is outside ${root}`);
  const entry = entryAt(place);
  if (entry && !entry.isFile()) refuse("a folder or a link is in its place");

  let folder = dirname(place);
  while (!entryAt(folder)) folder = dirname(folder);
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) refuse(`${folder} is not a folder`);
  if (isInside(resolve(root), folder) && !isInside(realpathSync(root), realpathSync(folder))) {
    refuse(`a link leads outside ${root}`);
  }
  return place;
}

function entryAt(place: string): ReturnType<typeof lstatSync> {
  try {
    return lstatSync(place);
  } catch {
    // It is missing, or a file is where one of its folders should be.
    return undefined;
  }
}

function isInside(folder: string, place: string): boolean {
  const path = relative(folder, place);
  return path.split(sep)[0] !== ".." && !isAbsolute(path);
}
