import { type Dirent, readdirSync, readFileSync, statSync } from "node:fs";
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
const MAX_UNFINISHED_STARTS = 20;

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
  /** The other files that the app imports. They stay watched while it starts, and after a failed start. */
  #imports = new Map<string, string>();
  /** Watched only while the app is down, since it may write to them itself. */
  #data = new Map<string, string>();
  /** Set while the app starts: when that began, and what each import held then. */
  #start: { at: number; hashes: Map<string, unknown> } | undefined;
  #unfinishedStarts = 0;

  constructor(root: string) {
    this.#root = root;
    this.#sources = fingerprints(this.#find(isSource));
  }

  appIsStarting(): void {
    this.#unfinishedStarts++;
    this.#data.clear();
    this.#start = {
      at: Date.now(),
      hashes: new Map([...this.#imports.keys()].map((path) => [path, hashOf(path)])),
    };
  }

  /** A file that was saved after the start began counts as changed, since the app may have read it before. */
  addImports(paths: string[]): void {
    for (const path of paths) {
      if (this.#sources.has(path) || this.#imports.has(path) || basename(path) === "nuncio.gen.ts") continue;
      const isNewer = changedAt(path) >= (this.#start?.at ?? Number.POSITIVE_INFINITY);
      this.#imports.set(path, isNewer ? "unknown" : fingerprintOf(path));
    }
  }

  appIsServing(imports: string[]): void {
    const current = new Set(imports);
    for (const path of this.#imports.keys()) if (!current.has(path)) this.#imports.delete(path);
    this.addImports(imports);
    this.#endStart();
  }

  /** It may have failed on a data file that it reads without importing it. */
  appHasEnded(): void {
    this.#endStart();
    this.#data = fingerprints(this.#find((name) => DATA.test(name)));
  }

  #endStart(): void {
    let isStale = false;
    for (const [path, before] of this.#imports) {
      const now = fingerprintOf(path);
      if (now === before) continue;
      if (this.#isOwnWrite(path)) this.#imports.set(path, now);
      else isStale = true;
    }
    if (!isStale) this.#unfinishedStarts = 0;
    this.#start = undefined;
  }

  /** An app may write one of its own imports at each start, which must not restart it for ever. */
  #isOwnWrite(path: string): boolean {
    if (!this.#start?.hashes.has(path)) return false;
    return this.#unfinishedStarts > MAX_UNFINISHED_STARTS || this.#start.hashes.get(path) === hashOf(path);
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
    const before = new Map([...this.#data, ...this.#imports, ...this.#sources]);
    this.#sources = fingerprints(this.#find(isSource));
    this.#imports = fingerprints([...this.#imports.keys()]);
    this.#data = fingerprints([...this.#data.keys()]);
    const after = new Map([...this.#data, ...this.#imports, ...this.#sources]);
    return [...new Set([...after.keys(), ...before.keys()])].filter(
      (path) => before.get(path) !== after.get(path) && !this.#isOwnWrite(path),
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

function changedAt(path: string): number {
  try {
    return statSync(path).ctimeMs;
  } catch {
    return 0;
  }
}

function hashOf(path: string): unknown {
  try {
    return Bun.hash(readFileSync(path));
  } catch {
    return fingerprintOf(path); // It is a folder, or is gone.
  }
}
