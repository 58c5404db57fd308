import { z } from "zod";
import { unwrapIfFulfilled } from "../async/promises.ts";
import { isPure } from "./tree.ts";

export type Parsed = z.ZodSafeParseResult<unknown>;

/** The fastest correct way to parse with a schema. It returns a promise only where a callback returned one, or threw. */
export function parserFor(schema: z.ZodType): (value: unknown) => Parsed | Promise<Parsed> {
  // Compiled code runs callbacks again for an invalid value, and cannot wait for one. This function of Zod's, unlike
  // the method of that name, has settled by the time it returns, unless a callback made it wait.
  if (!isPure(schema)) return (value) => unwrapIfFulfilled(z.safeParseAsync(schema, value));
  // Compiled at first use, so that a start or a command does not pay for actions that it never calls.
  let compiled: z.ZodType | undefined;
  return (value) => {
    compiled ??= z.compile(schema);
    return compiled.safeParse(value);
  };
}
