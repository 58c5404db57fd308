import { z } from "zod";
import { paginationInputs } from "../../core/index.ts";

type Limit = ReturnType<typeof paginationInputs>["shape"]["limit"];

/**
 * Returns the inputs `cursor` and `limit`, for `paginateByCursor`. Add your own with `.extend()`.
 * By default, `defaultLimit` is 25 and `maxLimit` is 100.
 */
export function cursorInputs(
  options: { defaultLimit?: number; maxLimit?: number } = {},
): z.ZodObject<{ cursor: z.ZodOptional<z.ZodNullable<z.ZodString>>; limit: Limit }> {
  return z.object({
    cursor: z
      .string()
      .nullish()
      .describe("The `next` or `previous` of another page. None for the first page."),
    limit: paginationInputs(options).shape.limit,
  });
}
