import { type Dirent, readdirSync, statSync } from "node:fs";
import { basename, join } from "node:path";

const CODE = /\.(?:[cm]?[jt]s|[jt]sx)$/;
const DATA = /\.(?:jsonc?|toml|ya?ml)$/;
const READ_AT_LAUNCH =
  /^(?:\.env(?:\.(?:development|production))?(?:\.local)?|package(?:-lock)?\.json|tsconfig\.json|bunfig\.toml|bun\.lock)$/;
/** Editors' locks and drafts, tests, and types. */
const IGNORED_FILE = /^\.|\.(?:test|test-d|spec|fixture|d)\.\w+$|^nuncio\.gen\.ts$/;
const IGNORED_FOLDER = /^\.|^(?:node_modules|__tests__)$/;
const IGNORED_AT_TOP = /^(?:public|dist|coverage|tests?)$/;

const POLL_MS = 100;
const DEBOUNCE_MS = 15;

/** Whether Bun reads the file as it launches, so that a process which is already running has an old copy. */
export function isReadAtLaunch(path: string): boolean {
  return READ_AT_LAUNCH.test(basename(path));
}

/**
 * Detects changes to an app's sources. It compares listings, since file events miss what is written into a new
 * folder and do not cross some container mounts, and a recursive watch would include node_modules.
 */
export class Watcher {
  readonly #root: string;
  #sources: Map<string, string>;
  #others = new Map<string, string>();

  constructor(root: string) {
    this.#root = root;
    this.#sources = fingerprints(this.#find(isSource));
  }

  /** Replaces the files that are watched besides the sources. Only their changes from now on count. */
  alsoWatch(paths: string[]): void {
    this.#others = fingerprints(
      paths.filter((path) => !this.#sources.has(path) && basename(path) !== "nuncio.gen.ts"),
    );
  }

  /** For an app that failed before it could report what it imports. */
  alsoWatchData(): void {
    this.alsoWatch([...this.#others.keys(), ...this.#find((name) => DATA.test(name))]);
  }

  /** The files that were changed, added or removed, once a burst of writes has ended. */
  async nextChange(): Promise<string[]> {
    const changed = new Set<string>();
    for (;;) {
      const began = performance.now();
      const found = this.#look();
      if (changed.size > 0 && found.length === 0) return [...changed];
      for (const path of found) changed.add(path);
      // A large folder is looked at less often, so that watching never takes over a tenth of a core.
      await Bun.sleep(changed.size > 0 ? DEBOUNCE_MS : Math.max(POLL_MS, 10 * (performance.now() - began)));
    }
  }

  #look(): string[] {
    const before = new Map([...this.#others, ...this.#sources]);
    this.#sources = fingerprints(this.#find(isSource));
    this.#others = fingerprints([...this.#others.keys()]);
    const after = new Map([...this.#others, ...this.#sources]);
    return [...new Set([...after.keys(), ...before.keys()])].filter(
      (path) => before.get(path) !== after.get(path),
    );
  }

  #find(wanted: (name: string, folder: string) => boolean, folder = ""): string[] {
    return entriesOf(join(this.#root, folder)).flatMap((entry) => {
      const { name } = entry;
      if (!entry.isDirectory()) return wanted(name, folder) ? [join(this.#root, folder, name)] : [];
      const isIgnored = IGNORED_FOLDER.test(name) || (folder === "" && IGNORED_AT_TOP.test(name));
      return isIgnored ? [] : this.#find(wanted, join(folder, name));
    });
  }
}

function isSource(name: string, folder: string): boolean {
  if (folder === "" && READ_AT_LAUNCH.test(name)) return true;
  return !IGNORED_FILE.test(name) && (CODE.test(name) || (folder === "migrations" && name.endsWith(".sql")));
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return []; // It was removed just now, or is another user's.
  }
}

function fingerprints(paths: string[]): Map<string, string> {
  return new Map(paths.map((path) => [path, fingerprintOf(path)]));
}

function fingerprintOf(path: string): string {
  try {
    const { ino, size, mtimeMs } = statSync(path);
    return `${ino} ${size} ${mtimeMs}`;
  } catch {
    return "unreadable";
  }
}
