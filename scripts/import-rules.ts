import { existsSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";

/** A package imports only from lower layers. Those that are not listed sit above `app`. */
const LAYERS: Record<string, number> = {
  core: 0,
  installed: 0,
  db: 1,
  "json-schema": 1,
  encryption: 2,
  state: 2,
  web: 3,
  jobs: 3,
  openapi: 4,
  app: 5,
};
const TOP = 6;
/** Written as anyone's plugin would be, which keeps the public API enough for that. */
const PLUGINS = ["auth", "mcp", "observe", "dashboard"];
const PUBLIC_DOORS = ["packages/app/public.ts", "packages/data/index.ts"];
/** Large, and each is loaded only by the command of its name. */
const IMPORTERS = ["db-import", "openapi-import"];

const SPECIFIER = /(?:^(?:import|export)\b[^;"'`=]*?from\s*|^import\s*|\bimport\()"([^"]+)"/gm;
const TEST_CODE = /\.(test|test-d|fixture)\.ts$/;

function importsIn(root: string, folder: string): [file: string, specifier: string][] {
  if (!existsSync(join(root, folder))) return [];
  return [...new Bun.Glob(`${folder}/**/*.{ts,tsx}`).scanSync(root)].sort().flatMap((file) => {
    const matches = readFileSync(join(root, file), "utf8").matchAll(SPECIFIER);
    return [...matches].map(([, specifier = ""]): [string, string] => [file, specifier]);
  });
}

/** Every breach of the rules in docs/architecture.md, as a line to print. Biome finds cycles between files. */
export function brokenImportRules(root: string): string[] {
  const problems: string[] = [];
  const targetOf = (file: string, specifier: string): string[] =>
    relative(root, resolve(root, dirname(file), specifier)).split(sep);
  const uses = new Map<string, Set<string>>();

  for (const [file, specifier] of importsIn(root, "packages")) {
    if (TEST_CODE.test(file)) continue;
    const [, from = ""] = file.split("/");
    const broke = (rule: string): number => problems.push(`${file} imports "${specifier}": ${rule}.`);
    if (!specifier.startsWith(".")) {
      if (/^nuncio(\/|$)/.test(specifier)) broke("packages import each other by path");
      else if (from === "core" && !/^(zod$|node:)/.test(specifier)) broke("core imports only zod");
      continue;
    }
    const [top, to = "", ...rest] = targetOf(file, specifier);
    if (top === "package.json" || (top === "packages" && to === from)) continue;
    if (PLUGINS.includes(from)) {
      if (!PUBLIC_DOORS.includes([top, to, ...rest].join("/")))
        broke("a plugin imports Nuncio only through app/public.ts and data/index.ts");
      continue;
    }
    if (PLUGINS.includes(to)) broke("only an app loads a plugin");
    const doors = from === "cli" && to === "data" ? ["index.ts", "commands.ts"] : ["index.ts"];
    if (top !== "packages" || !doors.includes(rest.join("/")))
      broke("a package is entered through its index.ts");
    else if (IMPORTERS.includes(to) && file !== `packages/cli/commands/${to}.ts`)
      broke(`only its command loads ${to}`);
    else if (to in LAYERS ? (LAYERS[to] ?? TOP) >= (LAYERS[from] ?? TOP) : from in LAYERS) {
      broke(`${from} may import only from the layers below it`);
    } else if (reaches(uses, to, from)) broke(`${to} already leads to ${from}, so this makes a cycle`);
    else uses.set(from, (uses.get(from) ?? new Set<string>()).add(to));
  }

  for (const [file, specifier] of importsIn(root, "example")) {
    if (specifier.startsWith(".") && targetOf(file, specifier)[0] !== "example") {
      problems.push(`${file} imports "${specifier}": the example imports nothing from outside its folder.`);
    }
  }
  return problems;
}

function reaches(uses: Map<string, Set<string>>, start: string, goal: string): boolean {
  return start === goal || [...(uses.get(start) ?? [])].some((next) => reaches(uses, next, goal));
}
