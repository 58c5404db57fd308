import { z } from "zod";

/** OAuth's syntax for a scope, so that a list of scopes needs no escaping in a header. */
export const scopeSchema: z.ZodString = z
  .string()
  .regex(/^[!#-[\]-~]+$/, "A scope is ASCII, with no space, quotation mark or backslash");

/** The strings in a value that should be one, or a list of them. */
export function toStringList(value: unknown): string[] {
  return [value].flat().filter((name) => typeof name === "string");
}
