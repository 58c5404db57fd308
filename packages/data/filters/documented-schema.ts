import { type Column, getTableName } from "drizzle-orm";
import { z } from "zod";
import { traitsOf } from "../columns/traits.ts";
import type { ListedColumns } from "./listed-columns.ts";
import { COMPARISONS, type Operand } from "./operand.ts";
import { centreSchema, metresSchema } from "./operators.ts";

/** A schema that leads back to itself through lists alone makes openapi-typescript write a type that tsc refuses. */
const nestedFilterSchema = z
  .union([z.array(z.unknown()), z.record(z.string(), z.unknown())])
  .describe("A filter.");

/** The filters that these columns take, for OpenAPI and the like. Nothing is parsed by it. */
export function documentedFilterSchema(
  listed: ReadonlyMap<string, Column>,
  { operands }: ListedColumns,
): z.ZodType {
  const names = [...listed.keys()];
  const nested = [...listed].filter(([, column]) => hasParts(column)).map(([name]) => name);
  const path = z
    .string()
    .regex(new RegExp(`^(${nested.map((name) => name.replace(/[^\w]/g, "[$&]")).join("|")})\\.`));
  const degrees = z.union([
    z.enum(names.filter((name) => operands.get(name)?.number)),
    ...(nested.length > 0 ? [path] : []),
  ]);
  const hasDegrees = nested.length > 0 || names.some((name) => operands.get(name)?.number);
  const filter: z.ZodType = z.lazy(() => {
    const filters = z.array(filter);
    return z.union([
      ...[...operands].flatMap(([name, operand]) =>
        conditionSchemas(z.literal(name), isPlainJson(listed.get(name)) ? ANY_PART : operand),
      ),
      ...(nested.length > 0 ? conditionSchemas(path, ANY_PART) : []),
      ...(hasDegrees
        ? [z.tuple([z.literal("aroundLatLng"), z.tuple([degrees, degrees]), centreSchema, metresSchema])]
        : []),
      z.tuple([z.enum(["and", "or"]), z.array(nestedFilterSchema)]),
      z.tuple([z.literal("not"), nestedFilterSchema]),
      z.strictObject({ and: filters }),
      z.strictObject({ or: filters }),
      z.strictObject({ not: filter }),
    ]);
  });
  const [first] = listed.values();
  if (first) z.globalRegistry.add(filter, { id: `${titleOf(getTableName(first.table))}Filter` });
  return filter;
}

function titleOf(table: string): string {
  return table.replace(/(?:^|[^a-z\d]+)([a-z\d]?)/gi, (_, letter: string) => letter.toUpperCase());
}

function hasParts(column: Column): boolean {
  const kind = traitsOf(column)?.kind;
  return kind ? kind !== "encrypted" : isPlainJson(column);
}

function isPlainJson(column: Column | undefined): boolean {
  return column !== undefined && !traitsOf(column) && /^PgJsonb?$/.test(column.columnType);
}

type OperandCapabilities = Pick<Operand, "schema" | "comparisons"> & {
  text?: unknown;
  contains?: { schema: z.ZodType };
};

const ANY_PART: OperandCapabilities = {
  schema: z.unknown(),
  comparisons: COMPARISONS,
  text: true,
  contains: { schema: z.unknown() },
};

function conditionSchemas(
  name: z.ZodType,
  { schema, comparisons, text, contains }: OperandCapabilities,
): z.ZodType[] {
  return [
    comparisons.length > 0 && z.tuple([z.enum(comparisons), name, schema]),
    comparisons.includes("eq") && z.tuple([z.enum(["in", "notIn"]), name, z.array(schema)]),
    comparisons.includes("gte") && z.tuple([z.literal("between"), name, schema, schema]),
    text !== undefined && z.tuple([z.enum(["like", "ilike"]), name, z.string()]),
    contains !== undefined && z.tuple([z.literal("contains"), name, contains.schema]),
    z.tuple([z.enum(["isNull", "isNotNull"]), name]),
  ].filter((test) => test !== false);
}
