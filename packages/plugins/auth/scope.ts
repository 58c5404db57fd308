import { z } from "zod";

/** OAuth's grammar, which lets a list of them stand in a header as it is. */
export const aScope: z.ZodString = z
  .string()
  .regex(/^[!#-[\]-~]+$/, "A scope is ASCII, with no space, quotation mark or backslash");

/** The strings in a value that should be one, or a list of them. */
export function namesIn(value: unknown): string[] {
  return [value].flat().filter((name) => typeof name === "string");
}
