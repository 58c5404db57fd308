import { camelCase, snakeCase } from "../../scaffold/index.ts";
import {
  type Entity,
  type ImportOptions,
  type Input,
  type Property,
  type Resource,
  resolved,
} from "../model/index.ts";
import { fits } from "../zod/value-fits-schema.ts";
import { defaultOf, isPassword, scalarOf, someResolvedSchema } from "./shapes.ts";
import { storageOf } from "./storage.ts";
import type { StoredColumn, StoredTable } from "./stored.ts";

const UUID = "3f2b8c1e-7a54-4d09-9c6e-5b1a0e8d2f47";
/** Members of every Drizzle table or object, and Postgres's own columns. */
const TAKEN = `getSQL enableRLS then tableoid xmin xmax cmin cmax ctid`.split(" ");
/** Leaves room in Postgres's 63 bytes for the names of indexes. */
const MAX_NAME_LENGTH = 40;

/** A key and a name that no column of the list has. */
export function freeName(
  wanted: string,
  columns: readonly StoredColumn[],
  { columns: style }: ImportOptions,
) {
  const stem = camelCase(camelCase(wanted).replace(/^(?![a-z])/, "field ")).slice(0, MAX_NAME_LENGTH);
  for (let count = 1; ; count++) {
    const key = count === 1 ? stem : `${stem}${count}`;
    const name = style === "camelCase" ? key : snakeCase(key);
    if (TAKEN.includes(key) || key in Object.prototype) continue;
    if (!columns.some((each) => each.key === key || each.name === name)) return { key, name };
  }
}

/** A resource's table, before it refers to any other. */
export function ownColumns(resource: Resource, entity: Entity, options: ImportOptions): StoredTable {
  const columns: StoredColumn[] = [];
  const keyProperty = { name: entity.key.name, schema: entity.key.schema, required: true };
  const isListed = entity.properties.some(({ name }) => name === keyProperty.name);
  for (const property of isListed ? entity.properties : [keyProperty, ...entity.properties]) {
    if (someResolvedSchema(property.schema, (part) => part.kind === "string" && part.format === "binary"))
      continue;
    const isHashed = property.name !== entity.key.name && isPassword(property);
    const names = freeName(isHashed ? `${property.name} hash` : property.name, columns, options);
    const column: StoredColumn = {
      ...names,
      property,
      ...(isHashed ? hashed(property) : plain(property, resource)),
    };
    // Postgres would cut the name of its type short.
    if (`${entity.tableName}_${column.name}`.length > 63) column.choices = undefined;
    columns.push(column);
  }

  const named = (name: string) => columns.find(({ property }) => property?.name === name);
  const key = named(entity.key.name);
  if (key && (key.isArray || key.choices || ["timestamp", "jsonb", "boolean"].includes(key.type))) {
    // A path finds it by its text.
    Object.assign(key, {
      type: "text",
      isArray: false,
      choices: undefined,
      role: undefined,
      default: undefined,
    });
  }
  const ids = [named("id"), key].filter((column) => column !== undefined);
  let primary = ids.find((column) => isId(column, resource));
  if (primary) {
    const chosenBy = whoChoosesId(primary, resource);
    Object.assign(primary, { role: "id", isNullable: false, default: undefined, chosenBy });
  } else primary = { ...freeName("id", columns, options), type: "integer", role: "id" };
  return { resource, entity, columns: [...new Set([primary, ...columns])], primary, key: key ?? primary };
}

function hashed({ required, schema }: Property): Omit<StoredColumn, "key" | "name"> {
  return { type: "text", isHashed: true, isNullable: !required || resolved(schema).nullable };
}

function plain(property: Property, resource: Resource): Omit<StoredColumn, "key" | "name"> {
  const { name, required, schema } = property;
  const storage = storageOf(schema);
  const allowsNull = resolved(schema).nullable || resolved(schema).kind === "null";
  if (storage.type === "timestamp") {
    const [, verb] =
      /^(?:date_|last_)?(create|update|modifie)d?(?:_at|_on|_date|_time)?$/.exec(snakeCase(name)) ?? [];
    if (verb) return { ...storage, role: verb === "create" ? "created" : "updated" };
    return { ...storage, isNullable: allowsNull || !required };
  }
  let initial = defaultOf(schema);
  // A flag that must be there, and that a new row need not be given, starts off; such a list starts empty.
  if (
    initial === undefined &&
    required &&
    !allowsNull &&
    !createInputs(resource, name).some((each) => each.required)
  ) {
    if (resolved(schema).kind === "boolean") initial = false;
    if (resolved(schema).kind === "array" && fits([], schema)) initial = [];
  }
  return { ...storage, default: initial, isNullable: allowsNull || (!required && initial === undefined) };
}

function createInputs(resource: Resource, name: string): Input[] {
  return resource.operations
    .filter(({ kind }) => kind === "create")
    .flatMap(({ inputs }) => inputs.filter((input) => input.in === "body" && input.name === name));
}

function isId({ property, type, isArray, choices }: StoredColumn, { singular }: Resource): boolean {
  if (!property || isArray || choices || !["text", "uuid", "integer", "bigint"].includes(type)) return false;
  const name = snakeCase(property.name);
  return /(^|_)(id|uuid|guid)$/.test(name) || name === `${snakeCase(singular)}id`;
}

function whoChoosesId({ property }: StoredColumn, resource: Resource): StoredColumn["chosenBy"] {
  if (!property) return undefined;
  const inputs = createInputs(resource, property.name);
  const canMake = fits(scalarOf(property.schema) === "number" ? 1 : UUID, property.schema);
  if (!canMake || (inputs.length > 0 && inputs.every(({ required }) => required))) return "caller";
  return inputs.length > 0 ? "either" : undefined;
}
