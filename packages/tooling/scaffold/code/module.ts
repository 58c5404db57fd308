import { posix } from "node:path";
import type { NewFile } from "../files.ts";
import { indent, LINE_WIDTH, lines, paragraphs } from "./layout.ts";
import { quote } from "./literals.ts";

/** A name such as `z`, `type Action` or `text as textTable`, and the package or relative path that has it. */
export type Import = readonly [name: string, from: string];

const natural = new Intl.Collator("en", { numeric: true, caseFirst: "upper" });

/** A source file, with its imports merged and in Biome's order. */
export function moduleFile(path: string, imports: readonly Import[], ...body: (string | false)[]): NewFile {
  const statements = [...Map.groupBy(imports, ([, from]) => from)]
    .sort(([a], [b]) => distance(b) - distance(a) || natural.compare(a, b))
    .map(([from, each]) => importStatement([...new Set(each.map(([name]) => name))], from));
  return { path, content: `${paragraphs(lines(...statements), ...body)}\n` };
}

/** How one of the app's files names another. Both paths are from the app's folder. */
export function pathFrom(importer: string, file: string): string {
  const path = posix.relative(posix.dirname(importer), file);
  return path.startsWith("../") ? path : `./${path}`;
}

function distance(from: string): number {
  if (from.startsWith(".")) return from.startsWith("..") ? 1 : 0;
  return from.includes(":") ? 3 : 2;
}

function importStatement(names: string[], from: string): string {
  const bare = (name: string): string => name.replace(/^type (?!as )/, "");
  const local = (name: string): string => name.split(" ").at(-1) ?? name;
  const sorted = names.sort((a, b) => natural.compare(local(a), local(b)));
  const isTypes = sorted.every((name) => bare(name) !== name);
  const [head, listed] = isTypes ? ["import type", sorted.map(bare)] : ["import", sorted];
  const inline = `${head} { ${listed.join(", ")} } from ${quote(from)};`;
  if (inline.length <= LINE_WIDTH || listed.length === 1) return inline;
  return `${head} {\n${indent(listed.join(",\n"))},\n} from ${quote(from)};`;
}
