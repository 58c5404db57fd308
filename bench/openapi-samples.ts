// Plain CRUD cut out of larger documents, since few public documents hold nothing else.
import { join } from "node:path";
import { bare, type Collection, Description, type Node } from "./openapi-collections.ts";

const MOST_BYTES = 3_000_000;
const SAMPLES = 3;
const LATER_SAMPLE_SIZE = 40;

/** A document's name in the directory, and what is measured of it. */
type Part = [name: string, document: Description];

/** A fixed order that has nothing to do with what the documents hold. */
function shuffled<Item>(items: Item[], nameOf: (item: Item) => string): Item[] {
  const rank = (item: Item): number => Bun.hash.murmur32v3(nameOf(item), 1);
  return items.toSorted((a, b) => rank(a) - rank(b));
}

const publisherOf = (name: string): string => name.replace(/(\/.*|\.json)$/, "");

/** The document with only this collection, those above it, and the components that they refer to. */
function cut(document: Description, { path }: Collection): Description {
  const { root, collections } = document;
  const kept = collections.filter((each) => `${path}/{}`.startsWith(`${each.path}/{}`));
  const paths: Node = {};
  for (const { create, list, view, changes, remove } of kept) {
    for (const each of [create, list, view, ...changes, remove].filter((each) => each !== undefined)) {
      const [item, method] = [root.paths[each.path], each.method.toLowerCase()];
      paths[each.path] = { ...paths[each.path], parameters: item.parameters, [method]: item[method] };
    }
  }
  const components: Node = { securitySchemes: root.components?.securitySchemes };
  // The generators of some documents leave references into other paths. These get a copy of their target.
  const inline = (node: Node, depth = 0): Node =>
    JSON.parse(JSON.stringify(node), (_, value) => {
      if (typeof value?.$ref !== "string") return value;
      const [, top, kind = "", name = ""] = value.$ref.split("/").map(decodeURIComponent);
      if (top !== "components") return depth < 5 ? inline(document.follow(value), depth + 1) : {};
      components[kind] ??= {};
      if (name in components[kind]) return value;
      components[kind][name] = {};
      components[kind][name] = inline(root.components?.[kind]?.[name] ?? {});
      return value;
    });
  const { openapi, info, security } = root;
  return new Description({ openapi, info, security, paths: inline(paths), components });
}

/** The first plain collection of these documents that `isNew` accepts. */
async function firstPlain(
  folder: string,
  names: string[],
  isNew: (part: Description) => boolean = () => true,
): Promise<Part | undefined> {
  for (const name of shuffled(names, String)) {
    if (Bun.file(join(folder, name)).size > MOST_BYTES) continue;
    const whole = new Description(await Bun.file(join(folder, name)).json());
    const parts = Iterator.from(shuffled(whole.collections, ({ path }) => path));
    const part = parts.map((each) => cut(whole, each)).find((each) => each.isPlainCrud && isNew(each));
    if (part) return [name, part];
  }
  return undefined;
}

function publishersIn(folder: string): [publisher: string, names: string[]][] {
  return shuffled(
    [...Map.groupBy(new Bun.Glob("**/*.json").scanSync(folder), publisherOf)],
    ([name]) => name,
  );
}

/** One plain collection of each publisher that has no known document. The publishers are dealt into three samples. */
async function dealt(folder: string, known: Part[], number: number): Promise<Part[]> {
  const used = new Set(known.map(([name]) => publisherOf(name)));
  const publishers = publishersIn(folder).filter(([publisher]) => !used.has(publisher));
  const parts: (Part | undefined)[] = [];
  for (const [place, [, names]] of publishers.entries()) {
    if (place % SAMPLES === number - 1) parts.push(await firstPlain(folder, names));
  }
  return parts.filter((each) => each !== undefined);
}

/**
 * Three samples leave no publisher over, so a later one takes collections that are in no earlier sample and no known
 * document: from publishers that have one in another document, and then from the documents that were cut before.
 */
async function later(folder: string, seen: Part[]): Promise<Part[]> {
  // By the last segment, since another version of an API has the same collections under another prefix.
  const collectionsOf = (name: string, { collections }: Description): string[] =>
    collections.map(({ path }) => `${publisherOf(name)} ${bare(path.slice(path.lastIndexOf("/")))}`);
  const collections = new Set(seen.flatMap((part) => collectionsOf(...part)));
  const documents = new Set(seen.map(([name]) => name));
  const parts = new Map<string, Part>();
  for (const wasCut of [false, true]) {
    for (const [publisher, names] of publishersIn(folder)) {
      if (parts.size === LATER_SAMPLE_SIZE || parts.has(publisher)) continue;
      const part = await firstPlain(
        folder,
        names.filter((name) => documents.has(name) === wasCut),
        (each) => !collectionsOf(publisher, each).some((key) => collections.has(key)),
      );
      if (part) parts.set(publisher, part);
    }
  }
  return [...parts.values()];
}

/** Writes a sample's documents to `output`. One sample is kept unseen while the importer is fitted to the others. */
export async function* sample(
  folder: string,
  known: Part[],
  number: number,
  output: string,
): AsyncGenerator<[string, string, Description]> {
  const seen = [...known];
  const partsOf = (each: number): Promise<Part[]> =>
    each > SAMPLES ? later(folder, seen) : dealt(folder, known, each);
  for (let each = 1; number > SAMPLES && each < number; each++) seen.push(...(await partsOf(each)));
  for (const [name, part] of await partsOf(number)) {
    const file = join(output, `${publisherOf(name)}.json`);
    await Bun.write(file, JSON.stringify(part.root));
    yield [name, file, part];
  }
}
