import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { z } from "zod";
import type { Comparison } from "../columns/traits.ts";
import type { FilterNode } from "./filter-node.ts";
import { inLatitudeBand, withinDistance } from "./geo.ts";
import type { ListedColumns } from "./listed-columns.ts";
import { COMPARISONS, type Operand, textSchema } from "./operand.ts";

export interface Context {
  columns: ListedColumns;
  /** Under an odd number of `not`s. */
  negated: boolean;
  /** Counts a list's items against the filter's limit. */
  list(node: FilterNode): FilterNode[];
}

interface Operator {
  /** What follows its name. */
  takes: string[];
  build(context: Context, ...args: FilterNode[]): SQL;
}

/** With no conditions, `and` holds and `or` does not. */
export function joinConditions(word: "and" | "or", conditions: SQL[]): SQL {
  if (conditions.length === 0) return sql.raw(String(word === "and"));
  const enclosed = conditions.map((condition) => sql`(${condition})`);
  return sql.join(enclosed, sql.raw(` ${word} `));
}

function unsupported(column: FilterNode, { limits }: Operand, what: string): never {
  return column.refuse(limits ?? `This column's type cannot be ${what}`);
}

function comparable(column: FilterNode, { columns }: Context, comparison: Comparison): Operand {
  const operand = columns.read(column);
  return operand.comparisons.includes(comparison) ? operand : unsupported(column, operand, "compared so");
}

function compared(context: Context, column: FilterNode, comparison: Comparison, value: FilterNode): SQL {
  const operand = comparable(column, context, comparison);
  const narrower = comparison === "eq" || comparison === "ne" ? undefined : operand.orderedSchema;
  return operand.compare(comparison, value.as(narrower ?? operand.schema));
}

function inList(context: Context, column: FilterNode, list: FilterNode): SQL {
  const operand = comparable(column, context, "eq");
  const values = context.list(list).map((item) => item.as(operand.schema));
  if (operand.inList && values.length > 0) return operand.inList(values);
  const tests = values.map((value) => operand.compare("eq", value));
  return joinConditions("or", tests);
}

const likePatternSchema = textSchema
  .max(1000)
  .refine(
    (pattern) => !pattern.replaceAll("\\\\", "").endsWith("\\"),
    "A pattern cannot end in a lone backslash. Write two to match one",
  );

const matching = (word: "like" | "ilike"): Operator => ({
  takes: ["column", "pattern"],
  build({ columns }, column, pattern) {
    const operand = columns.read(column);
    const text = operand.text ?? unsupported(column, operand, "matched as text");
    return sql`${text} ${sql.raw(word)} ${pattern.as(likePatternSchema)}`;
  },
});

const nullTest = (words: string): Operator => ({
  takes: ["column"],
  build: ({ columns }, column) => sql`${columns.read(column).value} ${sql.raw(words)}`,
});

export const centreSchema = z.tuple([z.number().min(-90).max(90), z.number().min(-180).max(180)]);
export const metresSchema = z.number().min(0);

function aroundLatLng(
  { columns, negated }: Context,
  pair: FilterNode,
  at: FilterNode,
  radius: FilterNode,
): SQL {
  const [latitude, longitude, extra] = pair.items() ?? [];
  if (!latitude || !longitude || extra) return pair.refuse("Expected two columns: [latitude, longitude]");
  const degrees = (column: FilterNode): SQLWrapper => {
    const operand = columns.read(column);
    return operand.number ?? unsupported(column, operand, "read as degrees");
  };
  const point = [degrees(latitude), degrees(longitude)] as const;
  const [centre, metres] = [at.as(centreSchema), radius.as(metresSchema)];
  const test = withinDistance(point, centre, metres);
  // The band is false for some rows that have no longitude, and `not` would let those in.
  return negated ? test : joinConditions("and", [inLatitudeBand(point[0], centre, metres), test]);
}

/** Every test that a filter can make. Each checks its arguments, and sends its values as parameters. */
export const OPERATORS: ReadonlyMap<string, Operator> = new Map(
  Object.entries<Operator>({
    ...Object.fromEntries(
      COMPARISONS.map((comparison): [string, Operator] => [
        comparison,
        {
          takes: ["column", "value"],
          build: (context, column, value) => compared(context, column, comparison, value),
        },
      ]),
    ),
    in: { takes: ["column", "[values]"], build: inList },
    notIn: {
      takes: ["column", "[values]"],
      build: (context, column, list) => sql`not (${inList(context, column, list)})`,
    },
    between: {
      takes: ["column", "least", "most"],
      build: (context, column, least, most) =>
        joinConditions("and", [
          compared(context, column, "gte", least),
          compared(context, column, "lte", most),
        ]),
    },
    like: matching("like"),
    ilike: matching("ilike"),
    contains: {
      takes: ["column", "value"],
      build({ columns }, column, part) {
        const operand = columns.read(column);
        const { schema, test } = operand.contains ?? unsupported(column, operand, "searched with contains");
        return test(part.as(schema));
      },
    },
    isNull: nullTest("is null"),
    isNotNull: nullTest("is not null"),
    aroundLatLng: {
      takes: ["[latitude column, longitude column]", "[latitude, longitude]", "metres"],
      build: aroundLatLng,
    },
  }),
);
