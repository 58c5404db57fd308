import { existsSync, readFileSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, relative, sep } from "node:path";
import { type App, folderSource } from "../../app/index.ts";
import { findUp } from "../../support/package-resolution/index.ts";
import { type ExportLocation, isTyped, type LoadedModule, locateExports } from "./locate.ts";

type Plugin = App["settings"]["plugins"][number];

const FIELDS = ["actions", "channels"] as const;

/** Where the types of the plugins' actions and channels can be imported from. */
export async function locatePluginParts(
  root: string,
  plugins: Plugin[],
): Promise<Map<unknown, ExportLocation>> {
  const withParts = plugins.filter((plugin) => FIELDS.some((field) => plugin[field]?.length));
  const { config } = folderSource(root).listing;
  if (!config || withParts.length === 0) return new Map();
  const modules = await modulesFrom(realpathSync(root), config);
  const inPlugins = new Map<unknown, ExportLocation>();
  for (const plugin of withParts) {
    const location = locatePlugin(plugin, modules);
    for (const pluginField of FIELDS) {
      for (const [index, part] of (plugin[pluginField] ?? []).entries()) {
        if (location) inPlugins.set(part, { ...location, pluginField, index });
      }
    }
  }
  const exported = locateExports(modules);
  // A class that is exported has its exact type, also where the plugin is typed only as `Plugin`.
  for (const part of inPlugins.keys()) {
    const asClass = exported.get(part instanceof Function ? part : Object(part).constructor);
    if (asClass && asClass.index === undefined) inPlugins.delete(part);
  }
  return new Map([...exported, ...inPlugins]);
}

/** The export that is this plugin, or else the one function that writes its name. */
function locatePlugin(plugin: Plugin, modules: LoadedModule[]): ExportLocation | undefined {
  const all = modules.flatMap(({ specifier, exports }) =>
    Object.entries(exports).map(([exported, value]) => ({ specifier, exported, value })),
  );
  const naming = new RegExp(`\\bname:\\s*["'\`]${RegExp.escape(plugin.name)}["'\`]`);
  const makers = all.filter(({ value }) => typeof value === "function" && naming.test(String(value)));
  const isOneMaker = new Set(makers.map(({ value }) => value)).size === 1;
  const found = all.find(({ value }) => value === plugin) ?? (isOneMaker ? makers[0] : undefined);
  return found && { specifier: found.specifier, exported: found.exported };
}

/** The config, the TypeScript files that it leads to, and the packages that those import. All are loaded already. */
async function modulesFrom(root: string, config: string): Promise<LoadedModule[]> {
  const { cache } = createRequire(import.meta.url);
  const specifiers = new Map([[join(root, config), `./${config}`]]);
  const modules: LoadedModule[] = [];
  for (const [path, specifier] of specifiers) {
    const isPackage = !specifier.startsWith(".");
    if (isPackage || isTyped(path)) modules.push({ specifier, exports: await import(path) });
    if (isPackage || !/\.m?[jt]sx?$/.test(path)) continue;
    const transpiler = new Bun.Transpiler({ loader: path.endsWith("x") ? "tsx" : "ts" });
    for (const { path: imported, kind } of transpiler.scanImports(readFileSync(path))) {
      const target = kind === "import-statement" ? resolved(imported, dirname(path)) : undefined;
      if (!target || !(target in cache) || specifiers.has(target)) continue;
      if (!target.includes(`${sep}node_modules${sep}`) && !/^nuncio(\/|$)/.test(imported)) {
        specifiers.set(target, `./${relative(root, target).replaceAll(sep, "/")}`);
      } else if (hasTypes(target) && resolved(imported, root) === target) specifiers.set(target, imported);
    }
  }
  return modules;
}

/** Importing the types of a package that has none would be an error in nuncio.gen.ts. */
function hasTypes(entry: string): boolean {
  if (isTyped(entry) || existsSync(entry.replace(/\.([cm]?)js$/, ".d.$1ts"))) return true;
  const manifest = findUp(dirname(entry), "package.json");
  return manifest !== undefined && /"(types|typings)"\s*:/.test(readFileSync(manifest, "utf8"));
}

function resolved(specifier: string, from: string): string | undefined {
  try {
    return Bun.resolveSync(specifier, from);
  } catch {
    // An import that is used only as a type need not resolve.
    return undefined;
  }
}
