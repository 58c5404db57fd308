import { z } from "zod";
import { unwrapIfFulfilled } from "../async/promises.ts";
import { withCompiledParts } from "./compile-parts.ts";
import { isPure, type Schema } from "./tree.ts";

export type Parsed = z.ZodSafeParseResult<unknown>;

/**
 * The fastest correct way to parse with a schema. It returns a promise only where a callback returned one, or threw.
 * It compiles at first use, so that a start or a command does not pay for actions that it never calls.
 */
export function parserFor(schema: z.ZodType): (value: unknown) => Parsed | Promise<Parsed> {
  if (isPure(schema)) {
    let compiled: z.ZodType | undefined;
    return (value) => {
      compiled ??= z.compile(schema);
      return compiled.safeParse(value);
    };
  }
  let partlyCompiled: Schema | undefined;
  return (value) => {
    partlyCompiled ??= withCompiledParts(schema);
    // Unlike the method of this name, the function has settled when it returns, unless a callback made it wait.
    return unwrapIfFulfilled(z.safeParseAsync(partlyCompiled, value));
  };
}
