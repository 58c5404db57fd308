import type { Column } from "../../scaffold/index.ts";
import {
  bareName,
  type Entity,
  type Json,
  type Property,
  type Resource,
  resolved,
  type Schema,
} from "../model/index.ts";
import { formatOf, scalarOf } from "./shapes.ts";

export interface StoredColumn extends Column {
  default?: Json | undefined;
  /** What it holds. A column without one is the app's own. */
  property?: Property;
  /** It holds a hash of the property. */
  isHashed?: boolean;
  /** For a time that is a number: the code that gives the present, and whether a change sets it too. */
  clock?: { code: string; isRenewed: boolean };
  /** The table that it refers to. */
  target?: StoredTable | undefined;
  /** For one that is no property, the part of a path that it holds. */
  holds?: string;
  /** Whether the path of a create fills it. */
  isLink?: boolean;
  /** It repeats the `field` of an object that `column` holds, so that the two tables can be joined. */
  copies?: { column: StoredColumn; field: string };
}

/** How a resource is kept. Resources that reach the same rows share `entity`, `columns`, `primary` and `owner`. */
export interface StoredTable {
  resource: Resource;
  entity: Entity;
  columns: StoredColumn[];
  primary: StoredColumn;
  /** What an item's path finds it by. */
  key: StoredColumn;
  /** What its path says of a row: its parent, and then the parameters that name no stored row. */
  links: Link[];
  owner?: Owner | undefined;
}

export interface Link {
  column: StoredColumn;
  /** Among an operation's `parentInputs`. */
  place: number;
  parent?: StoredTable;
}

/** The caller who made a row. */
export interface Owner {
  column: StoredColumn;
  /** The column that responses show: the same, or an object that names the caller. */
  shown: StoredColumn;
  /** Whether others may not read the row either. */
  isPrivate: boolean;
}

export function columnFor({ columns }: Pick<StoredTable, "columns">, name: string): StoredColumn | undefined {
  const spelt = columns.filter(({ property }) => property && bareName(property.name) === bareName(name));
  return spelt.find(({ property }) => property?.name === name) ?? spelt[0];
}

/** Whether an insert must give it. */
export function isMandatory({ isNullable, role, chosenBy, default: initial }: StoredColumn): boolean {
  return !isNullable && (role ? chosenBy === "caller" : initial === undefined);
}

type Storage = Pick<Column, "type" | "choices" | "isArray" | "isNumber">;

const STRINGS = new Map<string | undefined, Column["type"]>([
  ["uuid", "uuid"],
  ["date", "date"],
  ["date-time", "timestamp"],
]);

/** What Postgres takes as an enum's label, and drizzle-kit writes without harm. */
const LABEL = /^[\w .:/+-]{1,63}$/;

/** The Postgres type that holds a schema's values. */
export function storageOf(schema: Schema): Storage {
  const shape = resolved(schema);
  if (shape.kind === "array") {
    const items = resolved(shape.items);
    const { choices: _, ...storage } = storageOf(items);
    const isPlain = scalarOf(items) && !items.nullable && storage.type !== "timestamp";
    return isPlain ? { ...storage, isArray: true } : { type: "jsonb" };
  }
  switch (scalarOf(schema)) {
    case "boolean":
      return { type: "boolean" };
    case "number": {
      const isWhole =
        shape.kind === "enum"
          ? shape.values.every(Number.isSafeInteger)
          : shape.kind === "number" && shape.integer;
      const isSmall =
        shape.kind === "number" &&
        [shape.minimum, shape.maximum].every((bound) => Math.abs(bound ?? Infinity) < 2 ** 31);
      if (!isWhole) return { type: "doublePrecision" };
      return formatOf(schema) === "int32" || isSmall
        ? { type: "integer" }
        : { type: "bigint", isNumber: true };
    }
    case "string": {
      if (shape.kind !== "enum") return { type: STRINGS.get(formatOf(schema)) ?? "text" };
      const choices = shape.values.map(String);
      return choices.every((each) => LABEL.test(each)) ? { type: "text", choices } : { type: "text" };
    }
    default:
      return { type: "jsonb" };
  }
}

/** The JavaScript type of a column's values, or of its items, as they travel. */
export function scalarIn({ type }: Storage): "string" | "number" | "boolean" | undefined {
  if (type === "jsonb") return undefined;
  if (type === "boolean") return type;
  return type === "integer" || type === "bigint" || type === "doublePrecision" ? "number" : "string";
}
