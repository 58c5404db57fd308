import { realpathSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { SetupError } from "../../core/index.ts";
import { PAGE_ASSETS, type Page, type PageFile } from "../../transports/web/index.ts";
import { describeError } from "../loading/describe-error.ts";

interface Bundle {
  files: PageFile[];
  /** The files that it was made from. */
  inputs: string[];
}

/** The page of an app that runs from source. Outside production, it is bundled again after an edit. */
export function sourcePage(root: string, path: string, production: boolean): Page {
  if (!isFile(resolve(root, path))) {
    throw new SetupError(`web.page is "${path}", but the app's folder has no such file.`);
  }
  let last: { bundle: Bundle; fingerprint: string } | undefined;
  let pending: Promise<PageFile[]> | undefined;

  async function rebuild(): Promise<PageFile[]> {
    const began = Date.now();
    const bundle = await bundlePage(realpathSync(root), path, production);
    // A file that was saved during the work may have been read before the save.
    const isSettled = bundle.inputs.every((input) => Math.floor(changedAt(input)) < began);
    last = { bundle, fingerprint: isSettled ? fingerprintOf(bundle) : "" };
    return bundle.files;
  }

  return async () => {
    if (last && (production || last.fingerprint === fingerprintOf(last.bundle))) return last.bundle.files;
    pending ??= rebuild().finally(() => {
      pending = undefined;
    });
    return pending;
  };
}

async function bundlePage(root: string, path: string, production: boolean): Promise<Bundle> {
  const entry = resolve(root, path);
  const { success, logs, outputs, metafile } = await Bun.build({
    entrypoints: [entry],
    root: dirname(entry),
    target: "browser",
    publicPath: PAGE_ASSETS,
    naming: { chunk: "[name]-[hash].[ext]", asset: "[name]-[hash].[ext]" },
    splitting: true,
    minify: production,
    sourcemap: production ? "none" : "linked",
    jsx: { runtime: "automatic", development: !production },
    // No other variable may reach a browser.
    env: "disable",
    define: { "process.env.NODE_ENV": JSON.stringify(production ? "production" : "development") },
    plugins: [keepServedLinks(dirname(entry))],
    metafile: true,
    throw: false,
  });
  if (!success) {
    const errors = logs.filter(({ level }) => level === "error").map((log) => describeError(log, root));
    throw new SetupError(`Could not bundle ${path}: ${errors.join("\n")}`);
  }
  const files = outputs.map(async (output) => ({
    path: basename(output.path) === basename(entry) ? "/" : PAGE_ASSETS + basename(output.path),
    type: Bun.file(output.path).type,
    bytes: new Uint8Array(await output.arrayBuffer()),
  }));
  return {
    files: await Promise.all(files),
    inputs: Object.keys(metafile?.inputs ?? {}).map((input) => resolve(input)),
  };
}

/** A link such as `/favicon.ico` is to something that the server has, in public/ or as a route. */
function keepServedLinks(folder: string): Bun.BunPlugin {
  return {
    name: "served links",
    setup(build) {
      build.onResolve({ filter: /^\// }, ({ path, importer }) =>
        /\.(html|css)$/.test(importer) && !isFile(join(folder, path)) ? { path, external: true } : undefined,
      );
    },
  };
}

function fingerprintOf({ inputs }: Bundle): string {
  return inputs.map(changedAt).join();
}

function changedAt(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.ctimeMs ?? 0;
}

function isFile(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
}
