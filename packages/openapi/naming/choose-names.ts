import type { SchemaGraph, SchemaNode } from "./schema-graph.ts";
import { pascalCase, type SourceNames, singularName } from "./source-names.ts";

/** Where a name comes from. Of two schemas that want one name, the earlier source gets it. */
const SOURCES = ["id", "wholeRow", "declaration", "partialRow", "property"] as const;

type Wishes = Partial<Record<(typeof SOURCES)[number], string | undefined>>;

interface Group {
  nodes: SchemaNode[];
  first: SchemaNode;
  wishes: Wishes;
  /** Whether it is a component even if every name that it wants is taken. */
  needsName: boolean;
}

/**
 * The components, each with the nodes that it stands for. The other nodes stay in place.
 *
 * A schema takes the first of these names that is free. First is its `id`. Next is its table's name, for a response
 * with every column except passwords, hashes, secrets and tokens. Next is its export from `schema/` or `actions/`
 * (`zAuthor`, `authorSchema`), or the app's own non-generic type that it was inferred from. Next is its table's name,
 * if it has at least half of the columns and nothing else. Last is the key that it first appears under, if it is
 * recursive or shared.
 *
 * In a tie, the schema with more fields wins. The other is prefixed with its first operation's id, and a second `id`
 * gets a number.
 */
export function chooseNames(graph: SchemaGraph, source: SourceNames): Map<string, SchemaNode[]> {
  const groups = groupsOf(graph, source);
  const named = new Map<string, SchemaNode[]>();
  const waiting = new Set(groups);
  const give = (group: Group, name: string): void => {
    named.set(name, group.nodes);
    waiting.delete(group);
  };
  const giveNumbered = (group: Group, stem: string): void => {
    let name = stem;
    for (let count = 2; named.has(name); count++) name = `${stem}${count}`;
    give(group, name);
  };

  for (const group of groups) if (group.wishes.id) giveNumbered(group, withSuffix(group.wishes.id, group));
  const widestFirst = groups.toSorted(
    (a, b) =>
      sizeOf(b, "properties") - sizeOf(a, "properties") || sizeOf(b, "required") - sizeOf(a, "required"),
  );
  for (const from of SOURCES) {
    for (const group of widestFirst) {
      const wish = group.wishes[from];
      const name = wish && withSuffix(wish, group);
      if (name && waiting.has(group) && !named.has(name)) give(group, name);
    }
  }
  for (const group of waiting) {
    if (!group.needsName) continue;
    const name = firstWish(group.wishes) ?? (isInput(group.first) ? "Input" : "Result");
    giveNumbered(group, withSuffix(pascalCase(group.first.operationId) + name, group));
  }
  return named;
}

function groupsOf(graph: SchemaGraph, source: SourceNames): Group[] {
  const wishesOf = new Map(graph.nodes.map((node) => [node, ownWishes(node, source)]));
  const ownName = (node: SchemaNode): string | undefined => firstWish(wishesOf.get(node) ?? {});
  const equal = graph.equalNodes((node) => [isInput(node), ownName(node), node.hint && !ownName(node)]);
  const groupOf = new Map(equal.flatMap((nodes) => nodes.map((node) => [node, nodes] as const)));
  // What is inside a shared schema is used once, by that schema. A plain body belongs to its operation.
  const userOf = ({ parent, operationId }: SchemaNode): unknown =>
    parent && (parent.property || parent.hint || parent.isComponent || ownName(parent))
      ? groupOf.get(parent)
      : operationId;

  return equal.flatMap((nodes) => {
    const [first] = nodes;
    if (!first) return [];
    const wishes: Wishes = Object.assign({}, ...nodes.toReversed().map((node) => wishesOf.get(node)));
    // Two bodies that only look alike are not shared.
    const inner = nodes.filter((node) => node.property || ownName(node));
    const isShared = new Set(inner.map(userOf)).size > 1;
    const needsName = isShared || !!wishes.wholeRow || nodes.some((node) => node.hint || node.isComponent);
    const property = nodes.map((node) => node.property).find((key) => key && key !== "data");
    if (needsName && property && !firstWish(wishes)) wishes.property = singularName(property);
    return { nodes, first, wishes, needsName };
  });
}

function ownWishes(node: SchemaNode, source: SourceNames): Wishes {
  const { name, isId } = node.hint ?? {};
  if (name && isId) return { id: name.replace(/[^\w.-]+/g, "_") };
  // An object in a query that has a table's fields is a filter, not a row.
  const row = node.section === "parameters" ? undefined : source.rowOf(node.body);
  return {
    ...(name && { declaration: pascalCase(name) }),
    ...(row && { [row.isWhole && !isInput(node) ? "wholeRow" : "partialRow"]: row.name }),
  };
}

function firstWish(wishes: Wishes): string | undefined {
  return SOURCES.map((from) => wishes[from]).find(Boolean);
}

function isInput({ section }: SchemaNode): boolean {
  return section !== "responses";
}

/** Also where the two forms are equal, so that adding a default renames nothing. */
function withSuffix(name: string, { first }: Group): string {
  return isInput(first) && !name.endsWith("Input") ? `${name}Input` : name;
}

function sizeOf({ first }: Group, keyword: string): number {
  return Object.keys(first.body[keyword] ?? {}).length;
}
