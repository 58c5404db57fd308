import type { Input } from "../../model/index.ts";
import type { Node } from "../document/node.ts";
import { annotated } from "../schemas/merge.ts";
import { unannotated } from "../schemas/plain.ts";
import { examplesOf, type Readers } from "./content.ts";

export interface Parameter extends Omit<Input, "key"> {
  node: Node;
}

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
/** OpenAPI says to ignore parameters for these. */
const IGNORED_HEADERS = /^(accept|content-type|authorization)$/i;

/** Those of a path and then of its operation, whose own replace the path's. */
export function readParameters(lists: Node[], { document, read }: Readers): Parameter[] {
  const parameters = new Map<string, Parameter>();
  for (const reference of lists.flatMap((list) => list.items())) {
    const node = document.follow(reference);
    node.reads(`name in description required deprecated schema content example examples
      style explode allowEmptyValue allowReserved`);
    const name = node.get("name").requiredText();
    const place = node.get("in").oneOf(["path", "query", "header", "cookie"]);
    if (place === "header" && IGNORED_HEADERS.test(name)) continue;
    if (place === "header" && !HEADER_NAME.test(name))
      node.get("name").refuse("No header can have this name");
    if (place === "cookie" || (place === "query" && (name === "__proto__" || name === ""))) {
      node.unexpressed(`The ${place} parameter ${JSON.stringify(name)} is not read.`);
      continue;
    }
    const holder = node.get("content").entries()[0]?.[1] ?? node;
    const schema = annotated(read(holder.get("schema")), {
      ...unannotated(node.at),
      description: node.get("description").text(),
      deprecated: node.get("deprecated").flag(),
      examples: examplesOf(node, document),
    });
    const required = node.get("required").flag() || place === "path";
    const identity = `${place} ${place === "header" ? name.toLowerCase() : name}`;
    parameters.set(identity, { name, in: place, required, schema, separator: separatorOf(node, place), node });
  }
  return [...parameters.values()];
}

const SEPARATORS: Record<string, string> = { form: ",", simple: ",", spaceDelimited: " ", pipeDelimited: "|" };

function styleOf(node: Node, place: Input["in"]): { style: string; explodes: boolean } {
  const style = node.get("style").text() ?? (place === "query" ? "form" : "simple");
  return { style, explodes: node.get("explode").exists ? node.get("explode").flag() : style === "form" };
}

/** It counts only if the parameter turns out to be a list. */
function separatorOf(node: Node, place: Input["in"]): string | undefined {
  const { style, explodes } = styleOf(node, place);
  const isParted = !node.get("content").exists && !(place === "query" && explodes);
  return isParted && Object.hasOwn(SEPARATORS, style) ? SEPARATORS[style] : undefined;
}

/** Lists a parameter that the document has callers write in a way that Nuncio does not read. */
export function checkStyle({ node, in: place, separator }: Parameter, kind: string): void {
  if (node.get("content").exists) return;
  const { style, explodes } = styleOf(node, place);
  const isRead =
    kind === "object"
      ? style === "deepObject"
      : kind === "array"
        ? separator !== undefined || (place === "query" && explodes)
        : style !== "matrix" && style !== "label";
  if (isRead) return;
  const instead: Record<string, string> = { object: "name[key]=value or JSON", array: "name=a&name=b" };
  const advice = place === "query" && instead[kind] ? ` Callers write ${instead[kind]}.` : "";
  node.unexpressed(`The style ${JSON.stringify(style)}, with explode ${explodes}, is not read.${advice}`);
}
