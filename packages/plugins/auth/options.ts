import type { z } from "zod";

/** Throws one line that names each invalid option, and quotes no value. */
export function parseOptions<Options>(schema: z.ZodType<Options>, given: unknown, owner: string): Options {
  const { data, error } = schema.safeParse(given);
  if (!error) return data;
  const problems = error.issues.map(({ path, message }) => `${[owner, ...path].join(".")}: ${message}.`);
  throw new TypeError(problems.join(" "));
}
