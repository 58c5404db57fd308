import { z } from "zod";
import { fail } from "../../app/public.ts";
import { matchesType } from "./media-type.ts";

/** What a file must be. Any file is accepted unless these are set. */
export interface FileLimits {
  /** Media types, such as `image/png` or `image/*`. They are compared with the type that the bytes have. */
  types?: readonly string[] | undefined;
  /** In bytes. */
  maxSize?: number | undefined;
}

export const limitsSchema = z.strictObject({
  types: z
    .array(z.string().regex(/^[\w.+-]+\/([\w.+-]+|\*)$/, 'Expected a type such as "image/png"'))
    .optional(),
  maxSize: z.int().nonnegative().optional(),
});

export function checkType(type: string, { types }: FileLimits): void {
  if (!types || types.some((allowed) => matchesType(type, allowed))) return;
  fail("VALIDATION", `The file's content is ${type}, and must be ${types.join(" or ")}.`);
}

export function checkSize(size: number, { maxSize }: FileLimits): void {
  if (maxSize !== undefined && size > maxSize) fail("TOO_LARGE", `The file is larger than ${maxSize} bytes.`);
}

/** A misspelt limit would otherwise let every file in. */
export function parseOptions<Schema extends z.ZodType>(
  caller: string,
  schema: Schema,
  options: unknown,
): z.output<Schema> {
  const result = schema.safeParse(options);
  if (result.success) return result.data;
  throw new TypeError(`The options of ${caller} are invalid:\n${z.prettifyError(result.error)}`);
}
