import {
  type NumberShape,
  type ObjectShape,
  type Property,
  plain,
  type Schema,
  type Shape,
  type StringShape,
} from "../../model/index.ts";
import type { DocumentNode } from "../document/node.ts";

export type Read = (node: DocumentNode) => Schema;

const TYPES = ["object", "array", "string", "number", "integer", "boolean", "null"] as const;
type Type = (typeof TYPES)[number];

/** The keywords of each type, which imply it where `type` is left out. */
export const KEYWORDS: [Type, string][] = [
  ["object", "properties required additionalProperties"],
  ["array", "items minItems maxItems uniqueItems"],
  ["string", "minLength maxLength pattern contentMediaType contentEncoding"],
  ["number", "minimum maximum exclusiveMinimum exclusiveMaximum multipleOf"],
];

export function typesOf(node: DocumentNode): Type[] {
  const type = node.get("type");
  if (Array.isArray(type.value)) {
    // YAML reads an unquoted `null` as the value.
    return [...new Set(type.items().map((each) => (each.exists ? each.oneOf(TYPES) : "null")))];
  }
  if (type.exists) return [type.oneOf(TYPES)];
  const implied = KEYWORDS.find(([, keywords]) => keywords.split(" ").some((key) => node.get(key).exists));
  if (implied) return [implied[0]];
  return node.get("format").value === "binary" ? ["string"] : [];
}

export function shapeOf(type: Type, node: DocumentNode, read: Read): Shape {
  if (type === "object") return objectShape(node, read);
  if (type === "string") return stringShape(node);
  if (type === "number" || type === "integer") return numberShape(node, type === "integer");
  if (type !== "array") return { kind: type };
  // `items` then describes only what follows the prefix, which is not imported.
  const isTuple = node.get("prefixItems").exists;
  return {
    kind: "array",
    items: isTuple ? plain(node.at, { kind: "any" }) : read(node.get("items")),
    minItems: node.get("minItems").count(),
    maxItems: node.get("maxItems").count(),
    uniqueItems: node.get("uniqueItems").flag(),
  };
}

function objectShape(node: DocumentNode, read: Read): ObjectShape {
  const listed = node.get("required").value === true ? [] : node.get("required").items();
  const required = new Set(listed.map((name) => name.requiredText()));
  const declared = node.get("properties");
  const names = new Set([...declared.entries().map(([name]) => name), ...required]);
  if (names.delete("__proto__")) declared.unexpressed('A property named "__proto__" is left out.');
  const properties = [...names].flatMap((name): Property[] =>
    declared.get(name).value === false
      ? []
      : [{ name, required: required.has(name), schema: read(declared.get(name)) }],
  );
  const others = node.get("additionalProperties");
  const additional =
    typeof others.value === "boolean" ? others.value : others.exists ? read(others) : undefined;
  return { kind: "object", properties, additional, bases: [] };
}

function stringShape(node: DocumentNode): StringShape {
  const mediaType = node.get("contentMediaType").text();
  const encoding = node.get("contentEncoding").text();
  const isFile = !encoding && mediaType !== undefined && !/^text\/|json|xml/.test(mediaType);
  return {
    kind: "string",
    format: node.get("format").text() ?? (isFile ? "binary" : encoding === "base64" ? "byte" : undefined),
    minLength: node.get("minLength").count(),
    maxLength: node.get("maxLength").count(),
    pattern: patternOf(node.get("pattern")),
  };
}

function patternOf(node: DocumentNode): string | undefined {
  const pattern = node.text();
  try {
    new RegExp(pattern ?? "");
    return pattern;
  } catch {
    node.unexpressed("JavaScript cannot read this pattern, so it is not checked.");
    return undefined;
  }
}

function numberShape(node: DocumentNode, integer: boolean): NumberShape {
  // In 3.0, `exclusiveMinimum` is a flag on `minimum`.
  const bounds = (inclusive: DocumentNode, exclusive: DocumentNode): (number | undefined)[] => {
    if (typeof exclusive.value !== "boolean") return [inclusive.number(), exclusive.number()];
    return exclusive.value ? [undefined, inclusive.number()] : [inclusive.number(), undefined];
  };
  const [minimum, exclusiveMinimum] = bounds(node.get("minimum"), node.get("exclusiveMinimum"));
  const [maximum, exclusiveMaximum] = bounds(node.get("maximum"), node.get("exclusiveMaximum"));
  const multipleOf = node.get("multipleOf").number();
  if (multipleOf !== undefined && multipleOf <= 0) node.get("multipleOf").refuse("It must be above zero");
  const range = { minimum, maximum, exclusiveMinimum, exclusiveMaximum };
  return { kind: "number", integer, format: node.get("format").text(), multipleOf, ...range };
}
