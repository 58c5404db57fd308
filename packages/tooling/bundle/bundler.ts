import { existsSync, readdirSync, rmSync } from "node:fs";
import { isBuiltin } from "node:module";
import { basename, join } from "node:path";
import { describeError } from "../../app/index.ts";
import { SetupError } from "../../core/index.ts";
import { LEASE_THREAD_FILE } from "../../transports/jobs/index.ts";

interface Input {
  root: string;
  /** The code of the entry file. */
  code: string;
  /** Code that replaces the files at these paths. */
  modules: Record<string, string>;
}

const BUNDLE = "app.js";
const EXECUTABLE = process.platform === "win32" ? "app.exe" : "app";
/** Stands in the entry file for names that are known only after bundling. */
const MISSING_NAMES = "<missing packages>";
const PACKAGE_IMPORT = /\b(?:import|__require)\("([@\w][\w@./-]*)"\)/g;

/** Returns the name of the file to run. */
export async function writeBundle(input: Input, folder: string): Promise<string> {
  const code = `import { refuseMissingPackages } from ${JSON.stringify(join(import.meta.dirname, "missing-packages.ts"))};
    refuseMissingPackages(import.meta.dirname, "${MISSING_NAMES}");
    ${input.code}`;
  const outputs = await bundle({ ...input, code }, { outdir: folder });
  await listMissingPackages(outputs, join(folder, BUNDLE));
  await makeAssetPathsAbsolute(outputs);
  return BUNDLE;
}

/** Returns the name of the executable, which is all that it leaves in the folder. */
export async function writeExecutable(input: Input, folder: string, publicDir: string): Promise<string> {
  const compile = {
    outfile: join(folder, EXECUTABLE),
    assets: existsSync(publicDir) ? [publicDir] : [],
    // Nuncio reads `.env` itself, and a bunfig.toml in the current folder belongs to some other program.
    autoloadDotenv: false,
    autoloadBunfig: false,
  };
  // Parsing is most of a start, and only an executable can hold modules as bytecode.
  await bundle(input, { compile, bytecode: true, format: "esm" });
  for (const name of readdirSync(folder)) {
    if (name !== EXECUTABLE) rmSync(join(folder, name), { recursive: true });
  }
  return EXECUTABLE;
}

async function bundle(
  { root, code, modules }: Input,
  output: Pick<Bun.BuildConfig, "outdir" | "compile" | "bytecode" | "format">,
): Promise<Bun.BuildArtifact[]> {
  // It exists only in memory.
  const entry = join(root, ".nuncio", BUNDLE);
  const { success, logs, outputs } = await Bun.build({
    ...output,
    // An executable starts with the first one.
    entrypoints: [entry, LEASE_THREAD_FILE],
    files: { [entry]: code, ...modules },
    target: "bun",
    // A call then loads only the code that it needs, as it does from source.
    splitting: true,
    naming: { entry: "[name].[ext]" },
    sourcemap: "linked",
    define: { "process.env.NODE_ENV": '"production"' },
    throw: false,
  });
  if (success) return outputs;
  const errors = logs.filter(({ level }) => level === "error").map((log) => describeError(log, root));
  throw new SetupError(`Could not build the app: ${errors.join("\n")}`);
}

/** Bun gives an import `with { type: "file" }` a path relative to the current folder, which can be any folder. */
async function makeAssetPathsAbsolute(outputs: Bun.BuildArtifact[]): Promise<void> {
  const assets = outputs.filter(({ kind }) => kind === "asset").map(({ path }) => basename(path));
  for (const { path } of outputs.filter(({ path }) => path.endsWith(".js"))) {
    let code = await Bun.file(path).text();
    // A page's scripts lack this mark, and their paths are URLs.
    if (!code.startsWith("// @bun")) continue;
    for (const name of assets) {
      const absolute = ` = import.meta.dirname + ${JSON.stringify(`/${name}`)};`;
      code = code.replaceAll(` = ${JSON.stringify(`./${name}`)};`, () => absolute);
    }
    await Bun.write(path, code);
  }
}

/** Bun leaves the import of a package that is not installed as it is, if it stands in a `try`. */
async function listMissingPackages(outputs: Bun.BuildArtifact[], entry: string): Promise<void> {
  const names = new Set<string>();
  for (const { path } of outputs.filter(({ path }) => path.endsWith(".js"))) {
    for (const [, name = ""] of (await Bun.file(path).text()).matchAll(PACKAGE_IMPORT)) {
      if (name !== "bun" && !isBuiltin(name)) names.add(name);
    }
  }
  await Bun.write(entry, (await Bun.file(entry).text()).replace(MISSING_NAMES, [...names].join(" ")));
}
