import { z } from "zod";
import { inputForms } from "../schema/tree.ts";
import { EXPECTED_BOOLEAN, ParseFailure, readBoolean, readNumber } from "./scalars.ts";

/** A schema that also takes its value as text, when it is parsed outside a call. */
function acceptingText<Value, S extends z.ZodType<Value>>(
  schema: S,
  read: (text: string) => Value | ParseFailure,
) {
  const lenient = z.preprocess((given: Value | string) => {
    const value = typeof given === "string" ? read(given) : given;
    return value instanceof ParseFailure ? given : value;
  }, schema);
  inputForms.add(lenient, { as: schema });
  return lenient;
}

/**
 * A boolean, or `true/false`, `1/0`, `on/off` or `yes/no` in any case. Anything else is refused.
 *
 * An action's inputs read text into `z.boolean()` anyway. This schema also does so outside a call.
 *
 * @example
 * ```ts
 * import { zBooleanFromString } from "nuncio";
 *
 * zBooleanFromString().parse("off"); // false
 * ```
 */
export function zBooleanFromString(): z.ZodType<boolean, boolean | string> {
  return acceptingText(z.boolean(EXPECTED_BOOLEAN), readBoolean);
}

type PageNumber = z.ZodDefault<z.ZodType<number, number | string>>;

/** Keeps `page` times `limit` well inside what Postgres takes as an offset. */
const MAX_PAGE = 2 ** 31 - 1;

/**
 * The inputs `page` (from 1) and `limit`, for `paginate`. Add your own with `.extend()`.
 * `maxLimit` is 100 by default, and `defaultLimit` is 25, or `maxLimit` if that is lower.
 *
 * @example
 * ```ts
 * import { paginationInputs } from "nuncio";
 * import { z } from "zod";
 *
 * export const inputs = paginationInputs({ defaultLimit: 10 }).extend({ search: z.string().optional() });
 * ```
 */
export function paginationInputs(
  options: { defaultLimit?: number; maxLimit?: number } = {},
): z.ZodObject<{ page: PageNumber; limit: PageNumber }> {
  const { maxLimit = 100, defaultLimit = Math.min(25, maxLimit) } = options;
  if (!Number.isInteger(defaultLimit) || defaultLimit < 1 || !(defaultLimit <= maxLimit)) {
    throw new RangeError(
      `paginationInputs: defaultLimit must be a whole number from 1 to maxLimit (${maxLimit}).`,
    );
  }
  return z.object({
    page: wholeNumber(1, MAX_PAGE, 1).describe("Which page, counting from 1."),
    limit: wholeNumber(1, maxLimit, defaultLimit).describe(`Rows on a page, at most ${maxLimit}.`),
  });
}

/**
 * The inputs `offset` (from 0) and `limit`, for `paginate`. The options are those of `paginationInputs`.
 *
 * @example
 * ```ts
 * import { offsetInputs } from "nuncio";
 *
 * export const inputs = offsetInputs({ defaultLimit: 20 });
 * ```
 */
export function offsetInputs(
  options: { defaultLimit?: number; maxLimit?: number } = {},
): z.ZodObject<{ offset: PageNumber; limit: PageNumber }> {
  return z.object({
    offset: wholeNumber(0, MAX_PAGE, 0).describe("How many rows to skip."),
    limit: paginationInputs(options).shape.limit,
  });
}

function wholeNumber(min: number, max: number, fallback: number): PageNumber {
  const read = (text: string): number | ParseFailure => (text.trim() === "" ? fallback : readNumber(text));
  return acceptingText(z.int().min(min).max(max), read).default(fallback);
}
