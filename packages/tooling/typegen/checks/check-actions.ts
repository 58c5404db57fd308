import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { type App, folderSource } from "../../../app/index.ts";
import { messageOf, SetupError } from "../../../core/index.ts";
import { createAppProgram, loadTypeScript } from "../../../support/compiler/index.ts";
import { findInNodeModules } from "../../../support/package-resolution/index.ts";
import { checkSchedules } from "../../../transports/jobs/index.ts";
import { isTyped } from "../locate.ts";
import { TYPES_FILE } from "../types-file.ts";
import { LocalsCheck } from "./locals.ts";
import { copiedParams, paramsProblems } from "./params.ts";
import { Source } from "./source.ts";
import {
  type Ast,
  descendants,
  isAppFile,
  type Node,
  type Problem,
  type Program,
  type Type,
} from "./syntax.ts";

/**
 * Throws for the mistakes in actions that tsc lets through, each with its file and line. nuncio.gen.ts must be fresh.
 * Returns the reason if the check could not be made.
 */
export async function checkActionTypes({
  root,
  registry,
  parts,
}: Pick<App, "root" | "registry" | "parts">): Promise<string | undefined> {
  const actions = registry.list();
  if (!parts.defaults.rules.checkActionTypes || actions.length === 0) return undefined;
  await checkSchedules(registry);
  const typescript = await loadTypeScript(root).catch(messageOf);
  if (typeof typescript === "string") return typescript;
  const installed = dirname(findInNodeModules(root, "typescript/package.json") ?? root);
  const ast: Ast = await import(Bun.resolveSync("typescript/ast", installed));
  await using api = new typescript.API({ cwd: root });
  const { config } = folderSource(root).listing;
  const { program } = await createAppProgram(api, root, [
    TYPES_FILE,
    ...(config ? [config] : []),
    ...filesSettingLocals(root),
  ]);
  const source = new Source(ast, program.getProject().checker, typescript.SymbolFlags.Alias);
  const types = await declaredTypes(source, await program.getSourceFile(join(root, TYPES_FILE)));
  if (!types) return `the compiler cannot find "nuncio" from ${TYPES_FILE}`;
  const configFile = config ? await program.getSourceFile(join(root, config)) : undefined;
  const locals = new LocalsCheck(source, types.locals, await appFiles(program), configFile);

  const reports = actions.map(async ({ name, definition }) => {
    const action = await source.checker.getTypeOfPropertyOfType(types.actions, name);
    if (!action) return [];
    const copied = await copiedParams(source, action);
    const params = await paramsProblems(source, action, definition.inputs !== undefined);
    const isNew = ({ node }: Problem): boolean => node !== copied[0]?.node.parent;
    const problems = [...copied, ...params.filter(isNew), ...(await locals.problems(action))];
    return problems.map(({ node, message }) => `${placeOf(node, root)}: Action "${name}": ${message}`);
  });
  const lines = new Set((await Promise.all(reports)).flat());
  if (lines.size > 0) throw new SetupError([...lines].join("\n"));
  return undefined;
}

/** A middleware that was forgotten may be in a file that nothing imports. */
function filesSettingLocals(root: string): string[] {
  const found: string[] = [];
  const folders = [""];
  for (const folder of folders) {
    for (const entry of readdirSync(join(root, folder), { withFileTypes: true })) {
      const path = join(folder, entry.name);
      if (/^\.|^(node_modules|dist)$|\.(test|test-d|spec)\./.test(entry.name)) continue;
      if (entry.isDirectory()) folders.push(path);
      else if (entry.isFile() && isTyped(path) && /\blocals\b/.test(readFileSync(join(root, path), "utf8")))
        found.push(path);
    }
  }
  return found;
}

/** `AppActions` and `Locals`, with all that the app adds to them. */
async function declaredTypes(
  { ast, checker }: Source,
  typesFile: Node | undefined,
): Promise<{ actions: Type; locals: Type } | undefined> {
  const imported =
    typesFile && descendants(typesFile).find((node) => ast.isStringLiteral(node) && node.text === "nuncio");
  const module = imported && (await checker.getSymbolAtLocation(imported));
  const typeNamed = async (name: string): Promise<Type | undefined> => {
    const symbol = module && (await checker.getMemberInModuleExports(module, name));
    return symbol && checker.getDeclaredTypeOfSymbol(await checker.getMergedSymbol(symbol));
  };
  const [actions, locals] = [await typeNamed("AppActions"), await typeNamed("Locals")];
  return actions && locals && { actions, locals };
}

async function appFiles(program: Program): Promise<Node[]> {
  const files: Node[] = [];
  for (const name of await program.getSourceFileNames()) {
    const file = isAppFile(name) ? await program.getSourceFile(name) : undefined;
    if (file) files.push(file);
  }
  return files;
}

function placeOf(node: Node, root: string): string {
  const file = node.getSourceFile();
  return `${relative(root, file.fileName)}:${file.getLineAndCharacterOfPosition(node.getStart()).line + 1}`;
}
