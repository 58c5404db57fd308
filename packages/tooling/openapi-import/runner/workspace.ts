import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { formatInPlace, type NewFile, takenPaths, writeFiles } from "../../scaffold/index.ts";
import { digestOf, type State, saveState } from "./state.ts";

/** `kept` is a file that the owner wrote or edited; `stale`, one that the document no longer produces. */
export type Outcome = "created" | "updated" | "unchanged" | "kept" | "stale";

export interface Change {
  path: string;
  outcome: Outcome;
  /** It is kept, and the import would now write it differently. */
  isOutdated?: boolean;
}

/** The app's folder, through which every write goes. In a dry run it only says what it would do. */
export class Workspace {
  readonly root: string;
  readonly state: State;
  /** What a dry run would have generated so far. */
  readonly unwritten: NewFile[] = [];
  readonly #dryRun: boolean;

  constructor(root: string, state: State, dryRun: boolean) {
    this.root = root;
    this.state = state;
    this.#dryRun = dryRun;
  }

  read(path: string): string | undefined {
    return existsSync(join(this.root, path)) ? readFileSync(join(this.root, path), "utf8") : undefined;
  }

  save(): void {
    if (!this.#dryRun) saveState(this.root, this.state);
  }

  /** Writes the files that a phase now produces, except those that the owner wrote or edited. */
  async generate(phase: number, files: NewFile[]): Promise<Change[]> {
    const taken = new Set(takenPaths(this.root, files));
    const changes = files.map(
      (file) => ({ file, outcome: taken.has(file.path) ? this.#compare(file) : "created" }) as const,
    );
    const toWrite = changes
      .filter(({ outcome }) => outcome === "created" || outcome === "updated")
      .map(({ file }) => file);
    const stale = this.#stale(phase, files);
    if (this.#dryRun) this.unwritten.push(...toWrite);
    else {
      writeFiles(this.root, toWrite, { force: true });
      // Also now, so that a run which is stopped while formatting still knows these files as its own.
      this.#record(phase, toWrite);
      await this.#format(toWrite);
      this.#record(phase, toWrite);
    }
    const reported = changes.map(({ file: { path, content }, outcome }): Change => {
      const isOutdated = outcome === "kept" && this.state.files[path]?.generated !== digestOf(content);
      return { path, outcome, ...(isOutdated && { isOutdated }) };
    });
    return [...reported, ...stale];
  }

  /** Writes files that are the owner's from then on: migrations, and additions to what the app had. */
  async add(files: NewFile[]): Promise<Change[]> {
    const taken = takenPaths(this.root, files);
    if (!this.#dryRun) {
      writeFiles(this.root, files, { force: true });
      await this.#format(files);
    }
    return files.map(({ path }) => ({ path, outcome: taken.includes(path) ? "updated" : "created" }));
  }

  #compare({ path, content }: NewFile): Outcome {
    const known = this.state.files[path];
    const now = digestOf(this.read(path) ?? "");
    if (now !== known?.written && now !== known?.generated) return "kept";
    return known.generated === digestOf(content) && now === known.written ? "unchanged" : "updated";
  }

  #stale(phase: number, files: NewFile[]): Change[] {
    const given = new Set(files.map(({ path }) => path));
    return Object.entries(this.state.files).flatMap(([path, known]): Change[] => {
      if (known.phase !== phase || given.has(path)) return [];
      // It is not deleted, since the next migration would drop its table.
      if (existsSync(join(this.root, path))) return [{ path, outcome: "stale" }];
      delete this.state.files[path];
      return [];
    });
  }

  #record(phase: number, files: NewFile[]): void {
    for (const { path, content } of files) {
      this.state.files[path] = {
        phase,
        generated: digestOf(content),
        written: digestOf(this.read(path) ?? content),
      };
    }
    this.save();
  }

  #format(files: NewFile[]): Promise<void> {
    const paths = files.map(({ path }) => path).filter((path) => path.endsWith(".ts"));
    return formatInPlace(this.root, paths);
  }
}
