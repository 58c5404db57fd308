import pluralize from "pluralize";
import {
  bareName,
  byName,
  type Key,
  type Property,
  plain,
  propertiesOf,
  type Resolved,
  resolved,
  type Schema,
} from "../../model/index.ts";
import { scalarOf } from "../../tables/shapes.ts";
import type { ParsedOperation } from "../operations/paths.ts";
import { type Group, positionOf } from "./groups.ts";
import { countShared, firstForm, type Row, type RowHints, returnedRow, rowIn, rowsIn } from "./rows.ts";

const ID_NAMES = ["uuid", "guid", "gid", "uid", "$id", "entityid", "objectid"];
/** An id that is not that of a row's owner. */
const OWN_ID = /^(?!user|owner|author|creat|account|org|tenant|parent).+(Id|ID|Uuid|_id|_uuid)$/;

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
  /** Whether this or another collection of the same rows creates them. */
  isPosted: boolean;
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
  const changes = [...at("collection", "POST"), ...at("item", "PUT", "PATCH"), ...at("collection", "PUT")];
  const own = { noun, parameter, changesItems: at("item", "PUT", "PATCH", "DELETE").length > 0 };
  const like = (rows: Row[]): RowHints => ({ ...own, properties: rows.flatMap((each) => each.properties) });
  const sentLike = (rows: Row[]): Row[] =>
    changes.flatMap(({ body }) => rowIn(body?.schema, like(rows), 1) ?? []);
  const hints = like(sentLike([]));
  const read = [
    ...at("item", "GET").flatMap(({ success }) => returnedRow(firstForm(success?.schema), hints) ?? []),
    ...at("collection", "GET").flatMap(({ success }) => rowsIn(firstForm(success?.schema), hints) ?? []),
  ];
  const sent = sentLike(read);
  // The response to a write may be a receipt, which has nothing of what was sent.
  const echoed = changes
    .flatMap(({ success }) => returnedRow(firstForm(success?.schema), like(sent)) ?? [])
    .filter((row) => sent.length === 0 || countShared(row.properties, like(sent).properties) > 0);
  const row = [...read, ...echoed, ...sent][0];
  if (!row) return undefined;

  const properties = [...row.properties];
  for (const other of [...read, ...sent]) addProperties(properties, other.properties);
  for (const { properties: more } of echoed)
    if (countShared(more, properties) * 2 > more.length) addProperties(properties, more);
  // An id may be sent where an object is shown. The row keeps what was sent, and responses leave it out.
  const demanded = like([...read, ...echoed]).properties.filter(({ required }) => required);
  for (const [index, { name, schema }] of properties.entries()) {
    const input = !byName(demanded, name) && byName(like(sent).properties, name);
    if (input && scalarOf(input.schema) && propertiesOf(schema)[0]) properties[index] = input;
  }
  const declared = items
    .flatMap((each) => each.parameters)
    .find((each) => each.in === "path" && each.name === parameter);
  const given = [...like(sent).properties, ...items.flatMap((each) => each.parameters)];
  const unsent = properties.filter(({ name }) => !byName(given, name));
  const assumed = declared?.schema ?? plain(row.schema.at, { kind: "string", format: "uuid" });
  const key = keyOf({ ...own, properties }, unsent, assumed);
  const hasItems = items.some((operation) => positionOf(operation, group) === "item");
  const isKept =
    hasItems || at("collection", "GET").length > 0 || changes.some(({ success }) => success?.status === 201);
  const creates = at("collection", "POST").length > 0;
  if (!key) return undefined;
  const schema = declared && patternInPath(resolved(declared.schema));
  const inPath = schema ? [{ name: key.name, schema, required: false }] : [];
  return { ...own, inPath, row, properties, key, creates, isPosted: creates, hasItems, isKept };
}

/** What a key that is text must match for its parameter to take it. */
function patternInPath(shape: Resolved): Schema | undefined {
  if (shape.kind !== "number") return shape.kind === "string" && shape.pattern ? shape : undefined;
  return plain(shape.at, { kind: "string", pattern: `^[0-9]{1,${shape.format === "int32" ? 9 : 15}}$` });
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

/** `unsent` are the properties that only the server can fill. */
function keyOf(
  { parameter, noun, properties }: RowHints,
  unsent: Property[],
  schema: Schema,
): Key | undefined {
  const [word, own] = [bareName(parameter), bareName(noun)];
  const isId = /(id|identifier|^pk|idor[a-z]+)$/.test(word) || word.endsWith(own) || own.endsWith(word);
  const ids = ["id", `${own}id`, `${pluralize(own)}id`, ...ID_NAMES];
  const last = /(key|name|slug|code|number)$/.exec(word)?.[0] ?? word;
  // `petId` finds `petId`, `pet_id` or `id`; `id` and `pet` also find `petId`; `customRoleKey` finds `key`.
  const wanted = [word, word.replace(own, ""), ...(isId ? ids : [own + word, last])];
  const [property] = wanted.flatMap((each) => byName(properties, each) ?? []);
  // A row's only id is its own, whatever it is called: `transactionId` for `/payments/{id}`.
  const others = unsent.filter(({ name }) => OWN_ID.test(name) && isId);
  const only =
    others.length === 1
      ? others[0]
      : others.find(({ name }) => word.length > 2 && bareName(name).endsWith(word));
  // Rows that are found by something that they do not hold, other than an id, could never be found.
  const key = property ?? only ?? (isId ? { name: "id", schema } : undefined);
  const shape = key && resolved(key.schema);
  const canBeKey = shape?.kind === "number" || (shape?.kind === "string" && shape.format !== "binary");
  return key && canBeKey ? { name: key.name, schema: key.schema } : undefined;
}
