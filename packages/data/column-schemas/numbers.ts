import { z } from "zod";

/** What Drizzle's numeric columns say of themselves. */
export interface NumericColumnOptions {
  precision?: number | undefined;
  scale?: number | undefined;
}

const NOT_FINITE = ["NaN", "Infinity", "-Infinity"] as const;

/** The floats that JSON has no number for. They travel as these words, which Postgres reads too. */
export type NotFinite = (typeof NOT_FINITE)[number];

export function orNotFinite(number: z.ZodNumber): z.ZodType {
  return z.union([number, z.enum(NOT_FINITE)], 'Expected a number, "NaN", "Infinity" or "-Infinity"');
}

export function real(): z.ZodType {
  const fits = (value: number): boolean =>
    value === 0 || (Math.fround(value) !== 0 && Number.isFinite(Math.fround(value)));
  return orNotFinite(z.number().refine(fits, "Out of range for a 4-byte float"));
}

const DECIMAL = /^[+-]?(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,4}))?$/;
/** A number in JSON with more digits than these may have been rounded on its way. */
const MAX_SAFE_DIGITS = 15;

/** The significant digits of a decimal, and how many places come before and after the point. */
function measure(text: string): { digits: number; before: number; after: number } | undefined {
  const parts = DECIMAL.exec(text);
  if (!parts) return undefined;
  const [, whole = "", fraction = "", exponent = "0"] = parts;
  const all = [...(whole + fraction)];
  const first = all.findIndex((digit) => digit !== "0");
  if (first === -1) return { digits: 0, before: -Infinity, after: -Infinity };
  const end = all.findLastIndex((digit) => digit !== "0") + 1;
  const point = whole.length + Number(exponent);
  return { digits: end - first, before: point - first, after: end - point };
}

/** Refuses what Postgres would round. */
function checkPrecision({ precision, scale = 0 }: NumericColumnOptions) {
  return (value: string | number | bigint, context: z.RefinementCtx): void => {
    const text = String(value);
    if (text === "NaN" || (precision === undefined && /^-?Infinity$/.test(text))) return;
    const size = measure(text);
    if (!size) context.addIssue('Expected a decimal number, such as "12.50"');
    else if (precision !== undefined && (size.before > precision - scale || size.after > scale)) {
      context.addIssue(`Expected at most ${precision - scale} digits before the point and ${scale} after it`);
    }
  };
}

export function numericText(column: NumericColumnOptions): z.ZodType {
  const isSafe = (value: number): boolean => (measure(String(value))?.digits ?? 0) <= MAX_SAFE_DIGITS;
  const number = z
    .number()
    .refine(isSafe, `Send a number of more than ${MAX_SAFE_DIGITS} digits as a string`);
  return z
    .union([z.string(), number], 'Expected a decimal number, such as "12.50"')
    .superRefine(checkPrecision(column))
    .transform(String);
}

export const numericNumber = (column: NumericColumnOptions): z.ZodType =>
  orNotFinite(z.number().superRefine(checkPrecision(column)));

export const numericBigint = (column: NumericColumnOptions): z.ZodType =>
  z.bigint().superRefine(checkPrecision(column));
