import { z } from "zod";
import { didYouMean, inputForms } from "../../core/index.ts";

/**
 * A list of some of `names`, as an array or as text with commas. `whyNot` may explain why another name is refused.
 * It parses to what `build` makes of them.
 */
export function nameListSchema<Result>(
  names: string[],
  build: (chosen: string[]) => Result,
  whyNot: (name: string) => string | undefined = () => undefined,
): z.ZodType<Result> {
  const schema = z
    .union([z.string(), z.array(z.string())], "Expected a list of names")
    .transform((given, context) => {
      const chosen = [given].flat().flatMap((text) => text.split(",").flatMap((name) => name.trim() || []));
      const unknown = chosen.find((name) => !names.includes(name));
      if (unknown === undefined) return build(chosen);
      const expected = `Expected ${names.length > 0 ? `some of ${names.join(", ")}` : "none"}.`;
      context.addIssue(whyNot(unknown) ?? expected + didYouMean(unknown, names));
      return z.NEVER;
    });
  const documented = z.array(names.length > 0 ? z.enum(names) : z.never());
  inputForms.add(schema, { as: z.array(z.string()), documented });
  return schema;
}
