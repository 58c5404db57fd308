import { z } from "zod";
import { isPure } from "./tree.ts";

export type Parsed = z.ZodSafeParseResult<unknown>;

/** The fastest correct way to parse with a schema: compiled, unless it holds a callback that may be async. */
export function parserFor(schema: z.ZodType): (value: unknown) => Parsed | Promise<Parsed> {
  if (!isPure(schema)) return (value) => schema.safeParseAsync(value);
  // Compiled at first use, so that a start or a command does not pay for actions that it never calls.
  let compiled: z.ZodType | undefined;
  return (value) => {
    compiled ??= z.compile(schema);
    return compiled.safeParse(value);
  };
}
