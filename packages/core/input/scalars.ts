import { z } from "zod";

/** Text that does not mean a value of the wanted type. It never quotes the text, which may be secret. */
export class ParseFailure {
  readonly reason: string;

  constructor(reason: string) {
    this.reason = reason;
  }
}

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

export function readNumber(text: string): number | ParseFailure {
  if (!DECIMAL.test(text.trim())) return new ParseFailure("Expected a number, such as 3 or -1.5");
  const number = Number(text);
  // Someone who writes an exponent does not expect every digit to be kept.
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER || (Number.isFinite(number) && /e/i.test(text)))
    return number;
  return new ParseFailure(`Too large to hold exactly: the limit is ${Number.MAX_SAFE_INTEGER}`);
}

/** Converting takes quadratic time, and no column or id comes near this. */
const MAX_DIGITS = 1000;

export function readBigint(text: string): bigint | ParseFailure {
  const digits = text.trim();
  if (digits.length > MAX_DIGITS) return new ParseFailure(`Expected at most ${MAX_DIGITS} digits`);
  return /^[+-]?\d+$/.test(digits) ? BigInt(digits) : new ParseFailure("Expected a whole number, such as 42");
}

export const EXPECTED_BOOLEAN = "Expected true/false, 1/0, on/off or yes/no";

export function readBoolean(text: string): boolean | ParseFailure {
  const word = text.trim();
  if (/^(?:true|1|on|yes)$/i.test(word)) return true;
  return /^(?:false|0|off|no)$/i.test(word) ? false : new ParseFailure(EXPECTED_BOOLEAN);
}

const TIME_OF_DAY =
  /^T(?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{1,9})?)?(?:Z|[+-](?:[01]\d|2[0-3]):[0-5]\d)$/;

export function readDate(text: string): Date | ParseFailure {
  // A query string turns the plus of an offset into a space.
  const iso = text.trim().replace(/ (?=\d\d:\d\d$)/, "+");
  const time = iso.slice(10);
  if (z.regexes.date.test(iso.slice(0, 10)) && (time === "" || TIME_OF_DAY.test(time))) return new Date(iso);
  return new ParseFailure(
    "Expected a real ISO 8601 date, such as 2026-03-04, or one with a time and its offset, such as 2026-03-04T10:00:00+01:00",
  );
}
