import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";

/** One top-level name of a declaration file, with all its overloads. */
export interface Declaration {
  file: string;
  /** The source file, from the repository's root. */
  origin: string;
  name: string;
  /** With no comments and no `export`. */
  text: string;
  /** As tsc wrote it, with its doc comments. */
  source: string;
  hasDoc: boolean;
}

interface Module {
  own: Map<string, Declaration>;
  /** What it imports from, or passes on from, another file of Nuncio's. */
  links: Map<string, { file: string; name: string }>;
  /** The files whose every export it passes on. */
  stars: string[];
  exported: string[];
}

// tsc starts each top-level statement, and its doc comment, at the margin.
const STATEMENT = /^(\/\*\*[\s\S]*?\*\/\n)?([a-z].*\n(?:[ }\])>].*\n)*)/gm;
/** A doc comment that starts with words, or names what replaces it. An empty one or a bare `@example` does not count. */
const DESCRIBED = /^\/\*\*[\s*]*(?:@deprecated +)?[^\s*@/]/;
const LINK = /^(import|export) (?:type )?\{(.*)\} from "(\..*)";/;
const STAR = /^export (?:type )?\* (?:as (\w+) )?from "(\..*)";/;
const NAMED = /^(export )?(?:declare )?(?:abstract )?(?:interface|type|class|function|const) (\w+)/;

/** The declarations that tsc writes for some entry points, and the imports between them. */
export class Declarations {
  readonly #modules = new Map<string, Module>();
  readonly #out: string;

  /** Writes them into the folder `out`, laid out as packages/ is. */
  constructor(root: string, files: string[], out: string) {
    this.#out = out;
    const compilerOptions = {
      ...{ noEmit: false, noCheck: true, declaration: true, emitDeclarationOnly: true },
      ...{ rootDir: join(root, "packages"), outDir: out, typeRoots: [join(root, "node_modules")] },
    };
    const project = join(out, "tsconfig.json");
    writeFileSync(
      project,
      JSON.stringify({ extends: join(root, "tsconfig.json"), compilerOptions, files, include: [] }),
    );
    const tsc = Bun.spawnSync([process.execPath, "--bun", "tsc", "-p", project], { cwd: root });
    if (!tsc.success) throw new Error(`tsc could not write the declarations:\n${tsc.stdout}${tsc.stderr}`);
  }

  /** By the name that each is exported under. */
  exportsOf(file: string): [name: string, declaration: Declaration][] {
    return this.#read(file).exported.flatMap((name): [string, Declaration][] => {
      const declaration = this.#find(file, name);
      if (!declaration) throw new Error(`Cannot find what ${file} exports as ${name}.`);
      if (declaration.name !== "*") return [[name, declaration]];
      return this.exportsOf(declaration.file).map(([member, found]) => [`${name}.${member}`, found]);
    });
  }

  /** The declarations of Nuncio's that this one names. */
  usedBy({ file, text }: Declaration): Declaration[] {
    const inline = [...text.matchAll(/import\("(\.[^"]*)"\)\.(\w+)/g)].map(([, path = "", name = ""]) =>
      this.#find(declarationPath(file, path), name),
    );
    // A type's name has a capital, and a value's counts only after `typeof`.
    const names = text.replace(/"[^"]*"/g, "").match(/(?<![.\w])[A-Z]\w*|(?<=typeof )\w+/g) ?? [];
    return [...inline, ...names.map((name) => this.#find(file, name))].filter((found) => found !== undefined);
  }

  #find(file: string, name: string): Declaration | undefined {
    const { own, links, stars } = this.#read(file);
    const link = links.get(name);
    if (link) return this.#find(link.file, link.name);
    const star = own.has(name) ? undefined : stars.find((each) => this.#read(each).exported.includes(name));
    return star ? this.#find(star, name) : own.get(name);
  }

  #read(file: string): Module {
    const module =
      this.#modules.get(file) ??
      parse(file, join("packages", relative(this.#out, file)).replace(".d.ts", ".ts"));
    this.#modules.set(file, module);
    return module;
  }
}

function parse(file: string, origin: string): Module {
  const { own, links, stars }: Omit<Module, "exported"> = { own: new Map(), links: new Map(), stars: [] };
  const exported = new Set<string>();
  for (const [, doc = "", statement = ""] of readFileSync(file, "utf8").matchAll(STATEMENT)) {
    const [, direction, list, path = ""] = LINK.exec(statement) ?? [];
    for (const item of list?.split(",").filter((each) => each.trim()) ?? []) {
      const [name = "", alias = name] = item.replace(/^\s*(type )?|\s*$/g, "").split(" as ");
      links.set(alias, { file: declarationPath(file, path), name });
      if (direction === "export") exported.add(alias);
    }
    const [, namespace, whole] = STAR.exec(statement) ?? [];
    if (whole && namespace)
      own.set(namespace, {
        file: declarationPath(file, whole),
        origin,
        name: "*",
        text: "",
        source: "",
        hasDoc: true,
      });
    else if (whole) stars.push(declarationPath(file, whole));
    const [, isExported, name] = NAMED.exec(statement) ?? [];
    if (name === undefined) continue;
    const { text = "", source = "", hasDoc = DESCRIBED.test(doc) } = own.get(name) ?? {};
    own.set(name, {
      file,
      origin,
      name,
      hasDoc,
      text: text + withoutComments(statement),
      source: source + doc + statement,
    });
    if (isExported) exported.add(name);
  }
  return { own, links, stars, exported: [...exported].sort() };
}

function withoutComments(statement: string): string {
  return statement
    .replace(/^(export )?(declare )?/, "")
    .replace(/^ *(\/\*\*[\s\S]*?\*\/|#private;|private .*)\n/gm, "")
    .replaceAll("    ", "  ");
}

function declarationPath(file: string, path: string): string {
  return join(dirname(file), path.replace(/\.[jt]s$/, ".d.ts"));
}
