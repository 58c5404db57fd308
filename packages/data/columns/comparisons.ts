import { type SQL, sql } from "drizzle-orm";
import type { Comparison } from "./traits.ts";

const OPERATORS: Record<Comparison, string> = { eq: "=", ne: "<>", lt: "<", lte: "<=", gt: ">", gte: ">=" };

export const COMPARISONS: readonly Comparison[] = ["eq", "ne", "lt", "lte", "gt", "gte"];

export function comparisonSql(left: SQL, comparison: Comparison, right: SQL): SQL {
  if (!COMPARISONS.includes(comparison))
    throw new Error(`A comparison is one of: ${COMPARISONS.join(", ")}.`);
  return sql`(${left} ${sql.raw(OPERATORS[comparison])} ${right})`;
}
