import { z } from "zod";
import { inputForms } from "../../core/index.ts";
import { exactDate } from "./exact-date.ts";

/** What Drizzle's time columns say of themselves. */
export interface TimeColumnOptions {
  precision?: number | undefined;
  withTimezone?: boolean | undefined;
}

const DAY = `(?!0000)${z.regexes.date.source.slice(1, -1)}`;
const OFFSET = "(?:Z|[+-](?:0\\d|1[0-5])(?::?[0-5]\\d){0,2})";

/** Postgres would round the digits that a column does not keep, so only zeros may follow them. */
const fraction = (precision = 6): string => `(?:\\.(?=\\d)\\d{0,${precision}}0{0,9})?`;
const timeOfDay = (precision?: number): string =>
  `(?:[01]\\d|2[0-3]):[0-5]\\d(?::[0-5]\\d${fraction(precision)})?`;
const decimals = (precision = 6): string => `with at most ${precision} decimals`;
const matching = (pattern: string, expected: string) =>
  z.string().regex(new RegExp(`^(?:${pattern})$`), `Expected ${expected}`);

export function timeText({ precision, withTimezone }: TimeColumnOptions): z.ZodType {
  const example = withTimezone ? "and its offset, such as 09:30:00+01:00" : "such as 09:30:00";
  const pattern = `(?:${timeOfDay(precision)}|24:00(?::00)?)${withTimezone ? OFFSET : ""}`;
  return matching(pattern, `a time ${example}, ${decimals(precision)}`);
}

export const dateText = (): z.ZodType => matching(`${DAY}|-?infinity`, "a real date, such as 2026-03-04");

/** Postgres drops an offset that the column has no place for, and guesses one that is missing. */
export function timestampText({ precision, withTimezone }: TimeColumnOptions): z.ZodType {
  const example = withTimezone
    ? "its offset, such as 2026-03-04T10:00:00Z"
    : "no offset, such as 2026-03-04T10:00:00";
  const pattern = `${DAY}(?:[T ]${timeOfDay(precision)}${withTimezone ? OFFSET : "Z?"})${withTimezone ? "" : "?"}`;
  return matching(`${pattern}|-?infinity`, `a real date and time with ${example}, ${decimals(precision)}`);
}

export function timestampAsDate({ precision }: TimeColumnOptions): z.ZodType {
  const expected = `a real date, or one with a time and its offset, such as 2026-03-04T10:00:00Z, ${decimals(precision)}`;
  const text = matching(`${DAY}(?:[T ]${timeOfDay(precision)}${OFFSET})?|-?infinity`, expected);
  return asDate(text, z.string().meta({ format: "date-time" }));
}

export function dayAsDate(): z.ZodType {
  const text = matching(
    `${DAY}(?:T00:00:00(?:\\.0+)?Z)?|-?infinity`,
    "a real date with no time, such as 2026-03-04",
  );
  return asDate(text, text);
}

/** It travels as a string and not as `z.date()`, whose reader would keep only the milliseconds. */
function asDate(text: z.ZodString, transportSchema: z.ZodType): z.ZodType {
  const normalize = (value: unknown): unknown => {
    if (value instanceof Date) return value.toJSON();
    // A query string turns the plus of an offset into a space.
    return typeof value === "string" ? value.replace(/(?<=:\d\d(?:\.\d+)?) (?=\d\d(?::\d\d)?$)/, "+") : value;
  };
  const schema = z.preprocess(normalize, text).transform(exactDate);
  inputForms.add(schema, { as: transportSchema });
  return schema;
}

const UNIT = "(?:year|mon|month|week|day|hour|min|minute|sec|second|millisecond|microsecond)s?";

/** As Postgres writes one, or ISO 8601. Postgres reads many more forms, some of them in surprising ways. */
export function intervalText({ precision }: TimeColumnOptions): z.ZodType {
  const seconds = `\\d+${fraction(precision)}`;
  const amount = `[+-]?${seconds} ${UNIT}`;
  const clock = `[+-]?\\d+:[0-5]\\d(?::[0-5]\\d${fraction(precision)})?`;
  const counts = (units: string): string => [...units].map((unit) => `(?:-?\\d+${unit})?`).join("");
  const iso = `P(?=.)${counts("YMWD")}(?:T(?=.)${counts("HM")}(?:-?${seconds}S)?)?`;
  const expected = `an interval such as "1 year 2 mons 3 days 04:05:06" or P1Y2M3DT4H5M6S, ${decimals(precision)}`;
  return matching(`(?:${amount} ){0,9}(?:${amount}|${clock})|${iso}`, expected);
}
