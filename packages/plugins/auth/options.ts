import type { z } from "zod";

/** Throws one line that names each option at fault, and quotes no value. */
export function checked<Options>(rule: z.ZodType<Options>, given: unknown, owner: string): Options {
  const { data, error } = rule.safeParse(given);
  if (!error) return data;
  const problems = error.issues.map(({ path, message }) => `${[owner, ...path].join(".")}: ${message}.`);
  throw new TypeError(problems.join(" "));
}
