import { camelCase, snakeCase } from "../../scaffold/index.ts";
import {
  byName,
  type Entity,
  type ImportOptions,
  type Json,
  type Operation,
  type OperationKind,
  type Property,
  propertiesOf,
  resolved,
  type Schema,
} from "../model/index.ts";
import { hasSecretName } from "../zod/secrets.ts";
import { fits } from "../zod/value-fits-schema.ts";
import { defaultOf, isFile, isPassword, partsOf, scalarOf } from "./shapes.ts";
import { columnFor, type StoredColumn, storageOf } from "./stored.ts";

export const UUID = "3f2b8c1e-7a54-4d09-9c6e-5b1a0e8d2f47";
/** Members of every Drizzle table or object, and Postgres's own columns. */
const TAKEN = `getSQL enableRLS then tableoid xmin xmax cmin cmax ctid`.split(" ");
/** Leaves room in Postgres's 63 bytes for the names of indexes. */
const MAX_NAME_LENGTH = 40;

/** A key and a name that no column of the list has. */
export function freeName(wanted: string, columns: StoredColumn[], { columns: style }: ImportOptions) {
  const stem = camelCase(camelCase(wanted).replace(/^(?![a-z])/, "field ")).slice(0, MAX_NAME_LENGTH);
  for (let count = 1; ; count++) {
    const key = count === 1 ? stem : `${stem}${count}`;
    const name = style === "camelCase" ? key : snakeCase(key);
    if (TAKEN.includes(key) || key in Object.prototype) continue;
    if (!columns.some((each) => each.key === key || each.name === name)) return { key, name };
  }
}

/**
 * An entity's columns, before it refers to any other.
 *
 * `FriendlyName` in a request and `friendly_name` in a response are one column. A required date-time that is never sent
 * is the time of the insert.
 */
export function ownColumns(entity: Entity, options: ImportOptions) {
  const keys = entity.resources.flatMap((each) => each.key ?? []);
  const columns: StoredColumn[] = [];
  const unlisted = keys.filter(({ name }) => !byName(entity.properties, name)).slice(0, 1);
  for (const property of [...unlisted.map((key) => ({ ...key, required: true })), ...entity.properties]) {
    if (partsOf(property.schema).some(isFile)) continue;
    const isKey = keys.some(({ name }) => name === property.name);
    const isHashed = !isKey && isPassword(property);
    const name = freeName(isHashed ? `${property.name} hash` : property.name, columns, options);
    const isNullable = !property.required || resolved(property.schema).nullable;
    const column: StoredColumn = { ...name, property, isHashed, isNullable, ...storageOf(property.schema) };
    if (!isKey && !isHashed) Object.assign(column, howFilled(property, column.type, entity));
    // A path finds a date-time by its text.
    else if (isHashed || column.type === "timestamp") column.type = "text";
    // Postgres would cut the name of its type short.
    if (`${entity.tableName}_${column.name}`.length > 63) column.choices = undefined;
    columns.push(column);
  }

  const ids = ["id", ...keys.map(({ name }) => name)].flatMap((name) => columnFor({ columns }, name) ?? []);
  let primary = ids.find((column) => isId(column, entity));
  const chosenBy = primary?.property && whoChoosesId(primary.property, entity);
  if (primary) Object.assign(primary, { role: "id", isNullable: false, default: undefined, chosenBy });
  else primary = { ...freeName("id", columns, options), type: "integer", role: "id" };
  return { columns: [...new Set([primary, ...columns])], primary };
}

const TIME_OF =
  /^(?:date_|time_)?(?:last_)?(creat|updat|modifi)(?:ed?|ion|cation)(?:_(?:at|on|date|time|timestamp))*$/;
/** A time that every row has and no caller gives. */
const START = /^(added|joined|placed|posted|registered|submitted|inserted|opened|received)_(at|on)$/;

function howFilled(
  property: Entity["properties"][number],
  type: string,
  entity: Entity,
): Partial<StoredColumn> {
  const { name, schema, isAlwaysShown } = property;
  const allowsNull = resolved(schema).nullable || resolved(schema).kind === "null";
  const isGiven = inputsFor(entity, name, "create").some((each) => each.required);
  // What only a change requires, a new row may lack.
  const required = isAlwaysShown || (property.required && (isGiven || creatorsOf(entity).length === 0));
  const isEditable = inputsFor(entity, name, "create", "update", "replace").length > 0;
  const isStart = isAlwaysShown && !allowsNull && !isEditable && START.test(snakeCase(name));
  const verb = isStart ? "creat" : TIME_OF.exec(snakeCase(name))?.[1];
  const isTime =
    type === "timestamp" || (type === "text" && !isEditable && fits(new Date(0).toISOString(), schema));
  if (verb && isTime)
    return { type: "timestamp", role: verb === "creat" ? "created" : "updated", isNullable: false };
  if (verb && !isEditable && scalarOf(schema) === "number" && fits(1.7e9, schema))
    return {
      clock: { code: clockCode(schema), isRenewed: verb !== "creat" },
      isNullable: allowsNull || !required,
    };
  if (type === "timestamp") return { isNullable: allowsNull || !required };
  const startsEmpty = required && !allowsNull && !isGiven && !hasSecretName(property);
  const initial = defaultOf(schema) ?? (startsEmpty ? initialValue(property, isEditable) : undefined);
  return { default: initial, isNullable: allowsNull || (!required && initial === undefined) };
}

/** Unix time is in seconds, unless the document says or shows that it is in milliseconds. */
function clockCode(schema: Schema): string {
  const { description = "", examples } = resolved(schema);
  const isMilliseconds = /milli|\bms\b/i.test(description) || Number(examples[0]) > 1e11;
  return isMilliseconds && fits(1.7e12, schema) ? "Date.now()" : "Math.floor(Date.now() / 1000)";
}

/** A field such as `clusterId` or `updatedBy`, which names something outside the row. */
export const isReference = (name: string): boolean => /_(id|by)$/.test(snakeCase(name));

export const isSelfLink = ({ name, schema }: Property): boolean =>
  /^(href|self|(self|this)_(link|url|uri))$/.test(snakeCase(name)) && fits("/a/1", schema);

/** What a field holds in a new row that was not given it. A price or a URL has none: the server must work it out. */
export function initialValue({ name, schema }: Property, isEditable: boolean): Json | undefined {
  const shape = resolved(schema);
  const words = snakeCase(name);
  const isStatus = /(^|_)(status|state)$/.test(words);
  if (shape.kind === "enum") return shape.values.length === 1 || isStatus ? shape.values[0] : undefined;
  const isCount = /(^|_)(count|likes|views|votes)$|^num(ber_of)?_/.test(words);
  const empty: Json[] = isCount ? [0] : [false, [], {}];
  if (isEditable && !/(^|_)id$/.test(words)) empty.push("");
  if (isReference(name)) empty.push("", 0, "00000000-0000-0000-0000-000000000000");
  if (isStatus) empty.push("created");
  return shape.kind === "any" ? undefined : empty.find((value) => fits(value, schema));
}

export function operationsOf({ resources }: Entity, ...kinds: OperationKind[]): Operation[] {
  return resources.flatMap((each) => each.operations).filter(({ kind }) => kinds.includes(kind));
}

/** The schema of the row or rows in a response. */
export function payloadOf({ success: { schema, envelope } }: Operation) {
  const payload = envelope?.reduce(
    (outer, name) => outer && byName(propertiesOf(outer), name)?.schema,
    schema,
  );
  return payload && resolved(payload);
}

/** The fields of bodies that give a property, in operations of these kinds. */
export function inputsFor(entity: Entity, name: string, ...kinds: OperationKind[]) {
  const fields = operationsOf(entity, ...kinds).flatMap((each) => each.fields);
  return fields.filter((each) => each.in === "body" && byName([each], name));
}

export const creatorsOf = (entity: Entity) => operationsOf(entity, "create").map(({ resource }) => resource);

/** Nothing else adds rows, and the document does not say that this fails for a new key. */
export function createsByPut({ kind, keyInput, resource, success, responses }: Operation): boolean {
  const statuses = [String(success.status), ...responses.map(({ status }) => status)];
  const isOnlyWay =
    kind === "replace" && keyInput?.in === "path" && resource.entity && !creatorsOf(resource.entity)[0];
  return Boolean(isOnlyWay) && (statuses.includes("201") || !statuses.includes("404"));
}

function isId({ property, type, isArray, choices }: StoredColumn, { home }: Entity): boolean {
  if (!property || isArray || choices || !["text", "uuid", "integer", "bigint"].includes(type)) return false;
  const name = snakeCase(property.name);
  return /(^|_)(id|uuid|guid|gid|uid)$/.test(name) || name === `${snakeCase(home.singular)}id`;
}

function whoChoosesId(property: Property, entity: Entity): StoredColumn["chosenBy"] {
  const inputs = inputsFor(entity, property.name, "create");
  const canMake = fits(scalarOf(property.schema) === "number" ? 1 : UUID, property.schema);
  const isPut = entity.resources.some(
    ({ key, operations }) => key?.name === property.name && operations.some(createsByPut),
  );
  if (isPut && scalarOf(property.schema) === "number") return "caller";
  if (!canMake || (inputs.length > 0 && inputs.every(({ required }) => required))) return "caller";
  return inputs.length > 0 ? "either" : undefined;
}
