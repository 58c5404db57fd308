import type { Column, SQL } from "drizzle-orm";
import { z } from "zod";
import { inputForms, secret } from "../../core/index.ts";
import { traitsOf } from "../columns/traits.ts";
import { conditionOf, type Limits, OPERATOR_NAMES } from "./condition.ts";
import { documentedFilterSchema } from "./documented-schema.ts";
import { FilterError, FilterNode } from "./filter-node.ts";
import { ListedColumns } from "./listed-columns.ts";

/** Enough for a transport to take JSON text. Trying the whole grammar on each part would be slow, and its errors vague. */
const looseFilterSchema = z.union([z.record(z.string(), z.unknown()), z.array(z.unknown())]);

/** The input `filter`, which parses to a Drizzle condition. */
export function filterSchema(
  listed: ReadonlyMap<string, Column>,
  limits: Limits,
): z.ZodType<SQL | undefined> {
  const columns = new ListedColumns(listed);
  const names = [...listed.keys()];
  const parser = z.unknown().transform((filter, context) => {
    try {
      return conditionOf(new FilterNode(filter), columns, limits);
    } catch (thrown) {
      if (!(thrown instanceof FilterError)) throw thrown;
      context.addIssue({ code: "custom", path: thrown.path, message: thrown.message });
      return z.NEVER;
    }
  });
  // A value that is kept encrypted must not show in the log, or in a stored job, for being searched for.
  const isSecret = [...listed.values()].some((column) => traitsOf(column)?.kind === "encrypted");
  const schema = isSecret ? secret(parser) : parser;
  inputForms.add(schema, {
    as: looseFilterSchema,
    documented: documentedFilterSchema(listed, columns),
    words: [...OPERATOR_NAMES, ...names],
  });
  return schema
    .optional()
    .describe(`A condition such as ["eq", column, value] or {"and": [conditions]}, on ${names.join(", ")}.`);
}
