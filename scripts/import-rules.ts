import { existsSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";

/** Folders of `packages/` that hold packages. */
const GROUPS = ["support", "stores", "transports", "plugins", "tooling"];

/** A package imports only from lower layers. Those that are not listed sit above `app`. */
const LAYERS: Record<string, number> = {
  core: 0,
  "support/package-resolution": 0,
  "support/compiler": 1,
  "support/json-schema": 1,
  "stores/db": 1,
  "stores/encryption": 2,
  "stores/state": 2,
  "transports/web": 3,
  "transports/jobs": 3,
  openapi: 4,
  app: 5,
};
const TOP = 6;
/** Plugins are written as anyone's would be, which keeps the public API enough for that. */
const PUBLIC_ENTRIES = ["app/public.ts", "data/index.ts", "workflow/index.ts"];

const SPECIFIER = /(?:^(?:import|export)\b[^;"'`=]*?from\s*|^import\s*|\bimport\()"([^"]+)"/gm;
const TEST_CODE = /\.(test|test-d|fixture)\.ts$/;

function importsIn(root: string, folder: string): [file: string, specifier: string][] {
  if (!existsSync(join(root, folder))) return [];
  return [...new Bun.Glob(`${folder}/**/*.{ts,tsx}`).scanSync(root)].sort().flatMap((file) => {
    const matches = readFileSync(join(root, file), "utf8").matchAll(SPECIFIER);
    return [...matches].map(([, specifier = ""]): [string, string] => [file, specifier]);
  });
}

/** Every breach of the rules in docs/internals/architecture.md, as a line to print. Biome finds cycles between files. */
export function brokenImportRules(root: string): string[] {
  const problems: string[] = [];
  const targetOf = (file: string, specifier: string): string =>
    relative(root, resolve(root, dirname(file), specifier));
  const uses = new Map<string, Set<string>>();

  for (const [file, specifier] of importsIn(root, "packages")) {
    if (TEST_CODE.test(file)) continue;
    const from = packageOf(file);
    const broke = (rule: string): number => problems.push(`${file} imports "${specifier}": ${rule}.`);
    if (!specifier.startsWith(".")) {
      if (/^nuncio(\/|$)/.test(specifier)) broke("packages import each other by path");
      else if (from === "core" && !/^(zod$|node:)/.test(specifier)) broke("core imports only zod");
      continue;
    }
    const target = targetOf(file, specifier);
    const to = packageOf(target);
    if (target === "package.json" || to === from) continue;
    const rule = brokenRule(from, to, target.replace(/^packages\//, ""));
    if (rule) broke(rule);
    else if (reaches(uses, to, from)) broke(`${to} already leads to ${from}, so this makes a cycle`);
    else uses.set(from, (uses.get(from) ?? new Set<string>()).add(to));
  }

  for (const [file, specifier] of importsIn(root, "example")) {
    if (specifier.startsWith(".") && !targetOf(file, specifier).startsWith("example/")) {
      problems.push(`${file} imports "${specifier}": the example imports nothing from outside its folder.`);
    }
  }
  return problems;
}

/** The package that holds a file, such as `core` or `stores/db`. */
export function packageOf(path: string): string {
  const [top, first = "", second = ""] = path.split("/");
  if (top !== "packages") return "";
  return GROUPS.includes(first) ? `${first}/${second}` : first;
}

function brokenRule(from: string, to: string, target: string): string | undefined {
  if (from.startsWith("plugins/")) {
    if (PUBLIC_ENTRIES.includes(target)) return undefined;
    if (from === "plugins/auth" && /^plugins\/mail\/(index|base-url)\.ts$/.test(target)) return undefined;
    return "a plugin imports Nuncio only through its public entry points";
  }
  if (to.startsWith("plugins/")) return "only an app loads a plugin";
  const entries = ["cli data", "cli client", "testing data"].includes(`${from} ${to}`)
    ? ["index.ts", "commands.ts"]
    : ["index.ts"];
  if (!entries.some((entry) => target === `${to}/${entry}`))
    return "a package is entered through its index.ts";
  if (to in LAYERS ? (LAYERS[to] ?? TOP) >= (LAYERS[from] ?? TOP) : from in LAYERS) {
    return `${from} may import only from the layers below it`;
  }
  const mayUseTooling = from === "cli" || from.startsWith("tooling/");
  return to.startsWith("tooling/") && !mayUseTooling ? "only the command line loads the tooling" : undefined;
}

function reaches(uses: Map<string, Set<string>>, start: string, goal: string): boolean {
  return start === goal || [...(uses.get(start) ?? [])].some((next) => reaches(uses, next, goal));
}
