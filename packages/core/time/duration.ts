import { z } from "zod";

const UNIT_MS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** A length of time: milliseconds, or a number and a unit, such as `"250ms"`, `"30s"`, `"15m"`, `"1.5h"` or `"7d"`. */
export type Duration = number | `${number}${"ms" | "s" | "m" | "h" | "d"}`;

/**
 * A `Duration` in a field of an action or a channel, checked when the app starts. TypeScript widens the class field
 * `timeout = "15m"` to `string`, while Nuncio gives plugins a number, which they read through the same interface.
 */
// biome-ignore lint/suspicious/noExplicitAny: only `any` both accepts a string and reads as a number
export type DurationField = any;

const TEXT = /^(\d{1,16})(?:\.(\d{1,9}))?(ms|s|m|h|d)$/;
const EXPECTED = 'Expected milliseconds, or a duration such as "15m". The units are ms, s, m, h and d';

/** Milliseconds, or undefined if the text is not a duration. */
export function parseDuration(text: string): number | undefined {
  const [, whole, fraction = "", unit] = TEXT.exec(text) ?? [];
  if (!whole) return undefined;
  const size = UNIT_MS[unit as keyof typeof UNIT_MS]; // The pattern allows no other unit.
  // The fraction is scaled as an integer, since 1.1 * 1000 is not 1100 in floating point.
  return Number(whole) * size + (Number(fraction) * size) / 10 ** fraction.length;
}

/**
 * A schema that takes a `Duration` and returns milliseconds, for an input, a setting or a plugin's option.
 * `milliseconds` checks the result. By default it must be a whole number from 0 up.
 *
 * @example
 * ```ts
 * import { zDuration } from "nuncio";
 * import { z } from "zod";
 *
 * export const inputs = z.object({ age: zDuration().prefault("30d"), wait: zDuration(z.int().max(60_000)) });
 * ```
 */
export function zDuration(
  milliseconds: z.ZodType<number, number> = z.int().nonnegative(),
): z.ZodType<number, Duration> {
  const schema = z
    .union([z.number(), z.string().regex(TEXT, EXPECTED)], EXPECTED)
    .transform((given) => (typeof given === "string" ? parseDuration(given) : given))
    .pipe(milliseconds);
  return schema as z.ZodType<number, Duration>; // The pattern narrows the string.
}

/** As `zDuration`, and `Infinity` for no limit. */
export function zTimeout(milliseconds: z.ZodType<number, number>): z.ZodType<number, Duration> {
  return z.union([z.literal(Number.POSITIVE_INFINITY), zDuration(milliseconds)], EXPECTED);
}
