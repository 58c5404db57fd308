// Plain CRUD cut out of larger documents, since few public documents hold nothing else.
import { join } from "node:path";
import { type Collection, Description, type Node } from "./openapi-collections.ts";

const MOST_BYTES = 3_000_000;
const SAMPLES = 3;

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

/**
 * One plain collection of each publisher that has no document among `used`. The publishers are dealt into
 * three samples, so that one can be kept unseen while the importer is fitted to another.
 */
export async function* sample(
  folder: string,
  used: string[],
  number: number,
  output: string,
): AsyncGenerator<[string, string, Description]> {
  const publishers = Map.groupBy(new Bun.Glob("**/*.json").scanSync(folder), publisherOf);
  for (const name of used) publishers.delete(publisherOf(name));
  for (const [place, [publisher, names]] of shuffled([...publishers], ([name]) => name).entries()) {
    if (place % SAMPLES !== number - 1) continue;
    for (const name of shuffled(names, String)) {
      if (Bun.file(join(folder, name)).size > MOST_BYTES) continue;
      const whole = new Description(await Bun.file(join(folder, name)).json());
      const parts = Iterator.from(shuffled(whole.collections, ({ path }) => path));
      const part = parts.map((each) => cut(whole, each)).find(({ isPlainCrud }) => isPlainCrud);
      if (!part) continue;
      const file = join(output, `${publisher}.json`);
      await Bun.write(file, JSON.stringify(part.root));
      yield [name, file, part];
      break;
    }
  }
}
