import { bareName, byName, type Key, type Property, resolved, type Schema } from "../../model/index.ts";
import { plain } from "../../model/schema.ts";
import type { ParsedOperation } from "../operations/paths.ts";
import { type Group, positionOf } from "./groups.ts";
import { countShared, type Row, type RowHints, rowIn, rowsIn } from "./rows.ts";

/** What one collection's operations show of its rows. */
export interface InferredEntity extends RowHints {
  /** What an operation returns when the document does not say. */
  row: Row;
  /** Collections of the same rows share this list. */
  properties: Property[];
  key: Key;
  /** The key as its parameter has it, if that sets a pattern. */
  inPath: Property[];
  creates: boolean;
  hasItems: boolean;
  /** False for a lone POST, which is a command unless it says that it creates. */
  isKept: boolean;
  /** Its list holds some of another collection's rows. */
  isSubset?: boolean;
}

export function inferEntity(group: Group, noun: string): InferredEntity | undefined {
  const at = (position: string, ...methods: string[]): ParsedOperation[] =>
    group.parsedOperations.filter(
      (operation) => positionOf(operation, group) === position && methods.includes(operation.details.method),
    );
  const depth = group.segments.length;
  const items = group.parsedOperations.filter(({ segments }) => segments[depth]?.isParameter);
  const parameter = items[0]?.segments[depth]?.text ?? "id";
  const changes = [...at("collection", "POST"), ...at("item", "PUT", "PATCH")];
  const like = (rows: Row[]): RowHints => ({
    noun,
    parameter,
    properties: rows.flatMap((each) => each.properties),
  });
  const sentLike = (rows: Row[]): Row[] =>
    changes.flatMap(({ body }) => rowIn(body?.schema, like(rows), 1) ?? []);
  const hints = like(sentLike([]));
  const read = [
    ...at("item", "GET").flatMap(({ success }) => rowIn(success?.schema, hints) ?? []),
    ...at("collection", "GET").flatMap(({ success }) => rowsIn(success?.schema, hints) ?? []),
  ];
  const sent = sentLike(read);
  // The response to a write may be a receipt, which has nothing of what was sent.
  const echoed = changes
    .flatMap(({ success }) => rowIn(success?.schema, like(sent)) ?? [])
    .filter((row) => sent.length === 0 || countShared(row.properties, like(sent).properties) > 0);
  const row = [...read, ...echoed, ...sent][0];
  if (!row) return undefined;

  const properties = [...row.properties];
  for (const other of [...read, ...sent]) addProperties(properties, other.properties);
  const declared = items
    .flatMap((each) => each.parameters)
    .find((each) => each.in === "path" && each.name === parameter);
  const key = keyOf(
    parameter,
    noun,
    properties,
    declared?.schema ?? plain(row.schema.at, { kind: "string", format: "uuid" }),
  );
  const hasItems = items.some((operation) => positionOf(operation, group) === "item");
  const isKept =
    hasItems || at("collection", "GET").length > 0 || changes.some(({ success }) => success?.status === 201);
  const creates = at("collection", "POST").length > 0;
  const hasPattern = declared && Reflect.get(resolved(declared.schema), "pattern") !== undefined;
  const inPath = key && hasPattern ? [{ name: key.name, schema: declared.schema, required: false }] : [];
  return key && { inPath, noun, parameter, row, properties, key, creates, hasItems, isKept };
}

/** Adds those of another form of the row, unless the two have nothing in common. */
export function addProperties(properties: Property[], others: readonly Property[]): void {
  if (countShared(others, properties) > 0)
    properties.push(...others.filter(({ name }) => !byName(properties, name)));
}

/** Whether two collections hold the same rows. `/cats` and `/dogs` do not, though each has a whole set of operations on `Animal`. */
export function isSameEntity(a: InferredEntity, b: InferredEntity): boolean {
  const isOneSchema = a.row.named !== undefined && a.row.named === b.row.named;
  if (a.noun !== b.noun) return isOneSchema && ![a, b].every(({ creates, hasItems }) => creates && hasItems);
  const fewest = Math.min(a.properties.length, b.properties.length);
  return isOneSchema || countShared(a.properties, b.properties) === fewest;
}

function keyOf(parameter: string, noun: string, properties: Property[], schema: Schema): Key | undefined {
  const [word, own] = [bareName(parameter), bareName(noun)];
  const isId = /(id|identifier)$/.test(word) || word.endsWith(own);
  // `petId` finds `petId`, `pet_id` or `id`; `id` and `pet` also find `petId`.
  const wanted = [word, word.replace(own, ""), ...(isId ? ["id", `${own}id`, "uuid"] : [own + word])];
  const [property] = wanted.flatMap((each) => byName(properties, each) ?? []);
  // Rows that are found by something that they do not hold, other than an id, could never be found.
  const key = property ?? (isId ? { name: "id", schema } : undefined);
  const shape = key && resolved(key.schema);
  const canBeKey = shape?.kind === "number" || (shape?.kind === "string" && shape.format !== "binary");
  return key && canBeKey ? { name: key.name, schema: key.schema } : undefined;
}
