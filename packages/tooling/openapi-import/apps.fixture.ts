import {
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { TSC } from "../../../tests/tools.fixture.ts";
import { loadApp } from "../../app/index.ts";
import { messageOf, SetupError } from "../../core/index.ts";
import { runImport } from "./index.ts";
import { type ParsedDocument, parseOpenApi } from "./intake/parse-openapi.ts";

const REPOSITORY = join(import.meta.dirname, "../../..");
export const EXAMPLES: string = join(REPOSITORY, "node_modules/@readme/oas-examples");

export function template(name: string): string {
  return readFileSync(
    join(REPOSITORY, "packages/tooling/scaffold/new/templates/base", `${name}.template`),
    "utf8",
  );
}

/** Reads a document as an import into an empty app would, or into one that has the `generated` files and actions. */
export function parseDocument(file: string, generated: string[] = []): ParsedDocument {
  return parseOpenApi(file, { prefix: "/api", routes: {}, files: [], tables: [], actions: [], generated });
}

export interface Verdict {
  outcome: "app" | "refused" | "broken";
  detail: string;
}

/** A folder of new apps that share their packages, so that one run of `tsc` checks them all. */
export class Apps {
  readonly folder: string = mkdtempSync(join(tmpdir(), "nuncio-imports-"));
  #count = 0;

  constructor() {
    mkdirSync(join(this.folder, "node_modules"));
    symlinkSync(REPOSITORY, join(this.folder, "node_modules/nuncio"));
    for (const name of ["zod", "drizzle-orm", "bun-types", "@biomejs"]) {
      symlinkSync(join(REPOSITORY, "node_modules", name), join(this.folder, "node_modules", name));
    }
    const { compilerOptions } = JSON.parse(template("tsconfig.json"));
    writeFileSync(
      join(this.folder, "tsconfig.json"),
      JSON.stringify({ compilerOptions, include: ["*-loaded/**/*.ts"] }),
    );
  }

  create(files: Record<string, string | Uint8Array> = {}): string {
    const root = join(this.folder, `app${++this.#count}`);
    for (const [path, content] of Object.entries({
      "nuncio.config.ts": template("nuncio.config.ts"),
      ...files,
    })) {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      writeFileSync(join(root, path), content);
    }
    return root;
  }

  /** Under a new name, since the module cache has its config as it was before the import. */
  load(root: string): ReturnType<typeof loadApp> {
    renameSync(root, `${root}-loaded`);
    return loadApp({ root: `${root}-loaded`, env: { LOG_LEVEL: "silent" } });
  }

  /** Imports each document into an app of its own, loads it, and type-checks them all. */
  async judge(documents: string[]): Promise<Verdict[]> {
    const verdicts: (Verdict & { root: string })[] = [];
    for (const document of documents) {
      const root = this.create();
      let hasBegun = false;
      try {
        const onPhase = (): void => {
          hasBegun = true;
        };
        const { api } = await runImport({ root, document, onPhase });
        const served = (await this.load(root)).registry.list().filter(({ route }) => route).length;
        const detail = `${served} of ${api.operations.length} operations are served`;
        verdicts.push({ root, outcome: served === api.operations.length ? "app" : "broken", detail });
      } catch (error) {
        const outcome = error instanceof SetupError && !hasBegun ? "refused" : "broken";
        verdicts.push({ root, outcome, detail: messageOf(error) });
      }
    }
    const tsc = Bun.$`${process.execPath} ${TSC} --pretty false`;
    const { exitCode, stdout } = await tsc.cwd(this.folder).quiet().nothrow();
    const errors = stdout
      .toString()
      .split("\n")
      .filter((line) => /^\S/.test(line));
    const elsewhere = errors.filter((line) => !/^app\d+-loaded\//.test(line));
    const judged = verdicts.map(({ root, ...verdict }): Verdict => {
      const own = errors.filter((line) => join(this.folder, line).startsWith(`${root}-loaded/`));
      return own.length > 0 ? { outcome: "broken", detail: own.join("\n") } : verdict;
    });
    if (elsewhere.length === 0 && (exitCode === 0 || errors.length > 0)) return judged;
    return [
      ...judged,
      { outcome: "broken", detail: `tsc failed outside the apps:\n${elsewhere.join("\n")}` },
    ];
  }

  remove(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }
}

/** Every file of an app, by its path. */
export function filesOf(root: string): Record<string, string> {
  const paths = [...new Bun.Glob("**").scanSync({ cwd: root, dot: true })].sort();
  return Object.fromEntries(paths.map((path) => [path, readFileSync(join(root, path), "utf8")]));
}
