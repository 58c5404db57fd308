import { type Annotations, plain, type Schema } from "../../model/index.ts";
import type { DocumentNode } from "../document/node.ts";
import { KEYWORDS, type Read, shapeOf, typesOf } from "./shapes.ts";

/** Whether a schema says more of its values than their `type`. */
export function constrains(node: DocumentNode): boolean {
  const keywords = ["enum", "const", ...KEYWORDS.flatMap(([, each]) => each.split(" "))];
  return keywords.some((keyword) => node.get(keyword).exists);
}

/** What a schema says by itself, without its reference, `allOf` or unions. */
export function ownShape(node: DocumentNode, read: Read): Schema {
  const types = typesOf(node);
  const constant = node.get("const");
  const listed = constant.value === undefined ? node.get("enum").items() : [constant];
  const values = listed.map(({ value }) => value);
  const scalars = values.filter((value) => value !== undefined && typeof value !== "object");
  if (values.some((value) => typeof value === "object" && value !== null)) {
    node.unexpressed("An enum of objects or lists is not checked.");
  } else if (values.length > 0) {
    // YAML reads an unquoted 1 as a number, even among strings.
    const typed = types.join() === "string" ? scalars.map(String) : scalars;
    if (typed.length === 0) return plain(node.at, { kind: "null" });
    return {
      ...plain(node.at, { kind: "enum", values: [...new Set(typed)] }),
      nullable: values.includes(null),
    };
  }
  const members = types.map((type) => plain(node.at, shapeOf(type, node, read)));
  return anyOf(node, members, false);
}

export function anyOf(node: DocumentNode, all: Schema[], exclusive: boolean): Schema {
  const members = all.filter(({ kind }) => kind !== "null");
  const [first, second] = members;
  if (!first) return plain(node.at, { kind: all.length > 0 ? "null" : "any" });
  const discriminator = node.get("discriminator").get("propertyName").text();
  const schema = second ? plain(node.at, { kind: "union", members, exclusive, discriminator }) : first;
  return { ...schema, nullable: schema.nullable || members.length < all.length };
}

export function annotationsOf(node: DocumentNode): Annotations {
  const example = node.get("example").value;
  const examples = node.get("examples").value;
  if (examples && !Array.isArray(examples))
    node.get("examples").unexpressed("A schema's examples must be a list, so these are left out.");
  return {
    at: node.at,
    title: node.get("title").text(),
    description: node.get("description").text(),
    nullable: node.get("nullable").flag(),
    readOnly: node.get("readOnly").flag(),
    writeOnly: node.get("writeOnly").flag(),
    deprecated: node.get("deprecated").flag(),
    default: node.get("default").value,
    examples: [...(example === undefined ? [] : [example]), ...(Array.isArray(examples) ? examples : [])],
  };
}
