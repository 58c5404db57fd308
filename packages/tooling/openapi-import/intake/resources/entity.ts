import { camelCase } from "../../../scaffold/index.ts";
import { type Entity, type Property, resolved, type Schema } from "../../model/index.ts";
import type { ParsedOperation } from "../operations/paths.ts";
import { plain } from "../schemas/schema-builders.ts";
import { type Group, positionOf } from "./groups.ts";
import { asRow, type Row, rowIn, rowsIn } from "./rows.ts";

export interface InferredEntity extends Pick<Entity, "named" | "properties" | "key"> {
  /** What an operation returns when the document does not say. */
  row: Row;
}

/** What a collection's rows hold, if its operations show that. */
export function inferEntity(group: Group, singular: string): InferredEntity | undefined {
  const at = (position: string, ...methods: string[]): ParsedOperation[] =>
    group.parsedOperations.filter(
      (operation) => positionOf(operation, group) === position && methods.includes(operation.details.method),
    );
  const changes = [...at("collection", "POST"), ...at("item", "PUT", "PATCH")];
  const read = [
    ...at("item", "GET").map(({ success }) => rowIn(success?.schema, singular)),
    ...at("collection", "GET").map(({ success }) => rowsIn(success?.schema)),
  ].filter((row) => row !== undefined);
  const sent = changes.map(({ body }) => asRow(body?.schema)).filter((row) => row !== undefined);
  // The response to a write may be a receipt, which has nothing of what was sent.
  const echoed = changes
    .map(({ success }) => rowIn(success?.schema, singular))
    .filter((row) => row !== undefined)
    .filter((row) => sent.length === 0 || sent.some((each) => overlaps(each.properties, row.properties)));
  // A lone POST is a command, unless it says that it creates.
  const isKept =
    group.parsedOperations.some((operation) => positionOf(operation, group) === "item") ||
    at("collection", "GET").length > 0 ||
    changes.some(({ success }) => success?.status === 201);
  const row = [...read, ...echoed, ...sent][0];
  if (!row || !isKept) return undefined;

  const properties = new Map<string, Property>();
  const related = [...read, ...sent].filter((each) => overlaps(each.properties, row.properties));
  for (const property of [row, ...related].flatMap((each) => each.properties)) {
    if (!properties.has(property.name)) properties.set(property.name, property);
  }
  const key = keyOf(group, singular, [...properties.values()]);
  return key && { row, named: row.named, properties: [...properties.values()], key };
}

export function overlaps(some: { name: string }[], others: { name: string }[]): boolean {
  return some.some(({ name }) => others.some((other) => other.name === name));
}

function keyOf(group: Group, singular: string, properties: Property[]): Entity["key"] | undefined {
  const depth = group.segments.length;
  const items = group.parsedOperations.filter(({ segments }) => segments[depth]?.isParameter);
  const name = items[0]?.segments[depth]?.text ?? "id";
  const words = camelCase(name);
  // `petId` finds `petId`, `pet_id` or `id`; `id` also finds `petId`.
  const wanted = [
    words,
    camelCase(words.replace(singular, "")),
    ...(/id$/i.test(words) ? ["id", `${singular}Id`] : []),
  ];
  const [property] = wanted.flatMap((each) =>
    properties.filter((found) => each && camelCase(found.name) === each),
  );
  if (property) {
    return canBeKey(property.schema)
      ? { name: property.name, schema: property.schema, declared: true }
      : undefined;
  }
  // Rows that are found by something that they do not hold, other than an id, could never be found.
  if (!/id$/i.test(words)) return undefined;
  const parameter = items
    .flatMap((operation) => operation.parameters)
    .find((each) => each.in === "path" && each.name === name);
  const schema =
    parameter?.schema ??
    plain(group.parsedOperations[0]?.details.at ?? "", { kind: "string", format: "uuid" });
  return canBeKey(schema) ? { name: "id", schema, declared: false } : undefined;
}

function canBeKey(schema: Schema): boolean {
  const shape = resolved(schema);
  return shape.kind === "number" || (shape.kind === "string" && shape.format !== "binary");
}
