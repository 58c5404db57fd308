import {
  block,
  type Entry,
  literal,
  member,
  multilineObject,
  object,
  pascalCase,
  quote,
} from "../../scaffold/index.ts";
import { type Operation, type Property, resolved, type Schema } from "../model/index.ts";
import { canBeReturnedAs, propertiesOf, someResolvedSchema } from "../tables/shapes.ts";
import { columnFor, type StoredColumn, type StoredTable } from "../tables/stored.ts";
import { fits } from "../zod/value-fits-schema.ts";
import { type FunctionBuilder, UnsupportedError } from "./function-builder.ts";

export interface Presenter {
  /** Of the function that turns a row into its part of the response. */
  name: string;
  columns: StoredColumn[];
  /** Whether the types of the columns say less than the schema does, as that of JSON does. */
  isLoose: boolean;
}

/** The schema of the row or rows in a response. */
export function payloadOf({ success: { schema, envelope } }: Operation): Schema | undefined {
  if (!schema || envelope === undefined) return schema;
  return propertiesOf(schema).find(({ name }) => name === envelope)?.schema;
}

export function presenterOf(
  builder: FunctionBuilder,
  table: StoredTable,
  operation: Operation,
  schema: Schema,
): Presenter {
  const shape = resolved(schema);
  if (shape.kind !== "object" && shape.kind !== "any")
    throw new UnsupportedError("its response is not a stored row");
  const listed = propertiesOf(schema);
  const columns: StoredColumn[] = [];
  const entries = (listed.length > 0 ? listed : table.entity.properties).flatMap((property): Entry[] => {
    if (resolved(property.schema).writeOnly) return [];
    const column = columnFor(table, property.name);
    if (column?.isHashed && !property.required) return [];
    if (!column || column.isHashed || !canReturn(column, property))
      return leaveOut(builder, operation, property);
    columns.push(column);
    return [[property.name, read(column, property)]];
  });
  if (entries.length === 0) throw new UnsupportedError("its response has nothing that is stored");
  const result = multilineObject(entries);
  const name = builder.names.of(`to${pascalCase(table.resource.singular)}`, result);
  builder.declarations.push(
    block(`function ${name}(row: typeof ${builder.table(table)}.$inferSelect)`, `return ${result};`),
  );
  const isLoose =
    (shape.kind === "object" && (listed.length === 0 || typeof shape.additional === "object")) ||
    columns.some(
      ({ type, choices, property }) =>
        type === "jsonb" ||
        (!choices && property && someResolvedSchema(property.schema, ({ kind }) => kind === "enum")),
    );
  return { name, columns, isLoose };
}

function canReturn({ property: stored, isNullable }: StoredColumn, { required, schema }: Property): boolean {
  if (!stored || (required && isNullable && !fits(null, schema))) return false;
  const isSame =
    schema.kind === "ref" && stored.schema.kind === "ref"
      ? schema.target === stored.schema.target
      : schema.at === stored.schema.at;
  return isSame || canBeReturnedAs(schema, stored.schema);
}

function read(column: StoredColumn, { required, schema }: Property): string {
  const value = member("row", column.key);
  const showsNull = resolved(schema).nullable || (required && fits(null, schema));
  if (column.type !== "timestamp") return column.isNullable && !showsNull ? `${value} ?? undefined` : value;
  return column.isNullable
    ? `${value}?.toISOString()${showsNull ? " ?? null" : ""}`
    : `${value}.toISOString()`;
}

function leaveOut(builder: FunctionBuilder, { actionName, at }: Operation, { name, required }: Property): [] {
  if (required) throw new UnsupportedError(`nothing stored can be returned as ${quote(name)}`);
  builder.notes.push({
    kind: "todo",
    at,
    message: `${actionName} leaves ${quote(name)} out of its response.`,
  });
  return [];
}

/** The whole response, around `payload`. `known` returns the code for such properties as a list's total. */
export function wrapInEnvelope(
  builder: FunctionBuilder,
  operation: Operation,
  payload: string,
  isLoose: boolean,
  known: (property: Property) => string | undefined = () => undefined,
): string {
  const { schema, envelope } = operation.success;
  // Parsing gives the result the type that the action promises, with no cast.
  const parsed = (code: string): string =>
    `${builder.use(operation.outputsName, operation.resource.files.models)}.parse(${code})`;
  if (!schema || envelope === undefined) return isLoose ? parsed(payload) : payload;
  let hasConstant = false;
  const fill = (owner: Schema, depth: number): Entry[] =>
    propertiesOf(owner).flatMap((property): Entry[] => {
      if (depth === 0 && property.name === envelope) return [[envelope, payload]];
      const shape = resolved(property.schema);
      const value =
        shape.kind === "enum" && shape.values.length === 1 ? literal(shape.values[0]) : known(property);
      hasConstant ||= shape.kind === "enum";
      if (value !== undefined) return [[property.name, value]];
      if (depth === 0 && shape.kind === "object") {
        const inner = builder.attempt(() => {
          const entries = fill(shape, 1);
          if (entries.length === 0 && !property.required) throw new UnsupportedError();
          return entries;
        });
        if (!(inner instanceof UnsupportedError)) return [[property.name, object(inner)]];
      }
      return leaveOut(builder, operation, property);
    });
  const whole = object(fill(schema, 0));
  return isLoose || hasConstant ? parsed(whole) : whole;
}
