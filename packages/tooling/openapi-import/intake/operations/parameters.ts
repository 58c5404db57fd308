import { annotated, type Input, resolved, unannotated } from "../../model/index.ts";
import type { DocumentNode } from "../document/node.ts";
import { examplesOf, type Readers } from "./content.ts";

export interface Parameter extends Omit<Input, "key"> {
  node: DocumentNode;
}

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
/** OpenAPI says to ignore parameters for these. */
const IGNORED_HEADERS = /^(accept|content-type|authorization)$/i;

/** Those of a path and then of its operation, whose own replace the path's. */
export function readParameters(lists: DocumentNode[], { document, read }: Readers): Parameter[] {
  const parameters = new Map<string, Parameter>();
  for (const reference of lists.flatMap((list) => list.items())) {
    const node = document.follow(reference);
    node.noteUnknownFields(`name in description required deprecated schema content example examples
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
      examples: [...new Set([node, holder])].flatMap((each) => examplesOf(each, document)),
    });
    const required = node.get("required").flag() || place === "path";
    const identity = `${place} ${place === "header" ? name.toLowerCase() : name}`;
    parameters.set(identity, { name, in: place, required, schema, node });
  }
  return [...parameters.values()];
}

const SEPARATORS = new Map([
  ["form", ","],
  ["simple", ","],
  ["spaceDelimited", " "],
  ["pipeDelimited", "|"],
]);

/** The input of a parameter. A way of writing it that Nuncio does not read is listed. */
export function inputOf({ node, ...parameter }: Parameter): Input {
  const input = { ...parameter, key: parameter.name };
  if (node.get("content").exists) return input;
  const { kind } = resolved(input.schema);
  const isQuery = input.in === "query";
  const style = node.get("style").text() ?? (isQuery ? "form" : "simple");
  const explodes = node.get("explode").exists ? node.get("explode").flag() : style === "form";
  if (kind === "object" ? style !== "deepObject" : style === "matrix" || style === "label") {
    const advice = kind === "object" ? ` Callers write ${isQuery ? "name[key]=value or " : ""}JSON.` : "";
    node.unexpressed(`The style ${JSON.stringify(style)} is not read for this parameter.${advice}`);
  }
  return kind === "array" && !(isQuery && explodes) ? { ...input, separator: SEPARATORS.get(style) } : input;
}
