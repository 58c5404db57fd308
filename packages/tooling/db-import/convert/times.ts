import type { Value } from "../sources/source.ts";
import { ConversionError, type Converter } from "./converter.ts";
import { decimalOf, trimTrailingZeros } from "./numbers.ts";
import { textOf } from "./text.ts";

export type EpochUnit = "seconds" | "milliseconds";

/** How one column's times are to be read. */
export interface TimeOptions {
  epoch?: EpochUnit | undefined;
  /** The zone of a time that has no offset. UTC unless given. */
  timeZone?: string | undefined;
}

/** Whole seconds since 1970, and the digits of the rest. */
type EpochTime = [seconds: number, fraction: string];

const DATE_TIME_PATTERN =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:\.(\d+))?)? ?(Z|UTC|([+-])([01]\d)(?::?([0-5]\d))?)?)?$/i;
const MIN_EPOCH_SECONDS = Date.parse("0001-01-01T00:00:00Z") / 1000;
const MAX_EPOCH_SECONDS = Date.parse("9999-12-31T23:59:59Z") / 1000;

/** MySQL's way to say that there is no date. */
export const isZeroDate = (value: Value): boolean =>
  typeof value === "string" && /^0000-00-00( 00:00:00(\.0+)?)?$/.test(value);

function parseTime(value: Value, { epoch, timeZone }: TimeOptions): EpochTime {
  const text = textOf(value);
  const written = DATE_TIME_PATTERN.exec(text);
  if (!written) {
    if (epoch && /^-?[\d.]+$/.test(text)) return sinceEpoch(text, epoch);
    throw new ConversionError("is not a date in the form 2024-12-31 23:59:59, or a time since 1970");
  }
  const [, date, minute = "00:00", second = "00", fraction = "", offset, sign, hours = 0, minutes = 0] =
    written;
  const wall = `${date}T${minute}:${second}`;
  const ms = Date.parse(`${wall}Z`);
  if (Number.isNaN(ms) || !new Date(ms).toISOString().startsWith(wall))
    throw new ConversionError("is not a real date");
  if (timeZone && !offset) return [secondsIn(timeZone, wall), fraction];
  return [ms / 1000 - (sign === "-" ? -60 : 60) * (Number(hours) * 60 + Number(minutes)), fraction];
}

function secondsIn(timeZone: string, wall: string): number {
  try {
    const zoned = Temporal.PlainDateTime.from(wall).toZonedDateTime(timeZone, { disambiguation: "reject" });
    return zoned.epochMilliseconds / 1000;
  } catch {
    throw new ConversionError(`is a time that the clocks of ${timeZone} skipped or showed twice`);
  }
}

function sinceEpoch(text: string, unit: EpochUnit): EpochTime {
  const { sign, whole, fraction } = decimalOf(text);
  const places = fraction.length + (unit === "seconds" ? 0 : 3);
  const perSecond = 10n ** BigInt(places);
  const ticks = BigInt(`${sign}0${whole}${fraction}`);
  const rest = ((ticks % perSecond) + perSecond) % perSecond;
  return [Number((ticks - rest) / perSecond), String(rest).padStart(places, "0")];
}

function formatTime([seconds, fraction]: EpochTime, precision: number): string {
  if (!(seconds >= MIN_EPOCH_SECONDS && seconds <= MAX_EPOCH_SECONDS))
    throw new ConversionError("is outside the years 1 to 9999");
  const iso = new Date(seconds * 1000).toISOString();
  return `${iso.slice(0, 10)} ${iso.slice(11, 19)}${fractionWithin(fraction, precision)}`;
}

function fractionWithin(fraction: string, precision: number): string {
  const digits = trimTrailingZeros(fraction);
  if (digits.length > precision)
    throw new ConversionError(`would be rounded to ${precision} decimal places of a second`);
  return digits && `.${digits}`;
}

/** In UTC, which is also how Drizzle reads a timestamp that has no zone. */
export function toTimestamp(timeOptions: TimeOptions, precision: number, suffix: "" | "+00"): Converter {
  return (value) => formatTime(parseTime(value, timeOptions), precision) + suffix;
}

export function toDate({ epoch }: TimeOptions): Converter {
  return (value) => {
    const [date = "", time] = formatTime(parseTime(value, { epoch }), Infinity).split(" ");
    if (time !== "00:00:00") throw new ConversionError("has a time of day, which a date would lose");
    return date;
  };
}

export function toTime(precision: number, hasZone: boolean): Converter {
  return (value) => {
    const text = textOf(value);
    const [, hours, fraction = "", zone] =
      /^(-?\d+):[0-5]\d(?::[0-5]\d(?:\.(\d+))?)?(Z|[+-][\d:]+)?$/.exec(text) ?? [];
    if (hours === undefined) throw new ConversionError("is not a time in the form 23:59:59");
    if (hours.startsWith("-") || (Number(hours) > 23 && !/^24[:.0]+$/.test(text))) {
      throw new ConversionError("is not within one day. An interval column can hold it");
    }
    if (zone && !hasZone) throw new ConversionError("has an offset, which a time would lose");
    fractionWithin(fraction, precision);
    return text;
  };
}

export function toInterval(precision: number): Converter {
  return (value) => {
    const text = textOf(value);
    if (/^-?[\d.]+$/.test(text)) throw new ConversionError("is a number with no unit");
    fractionWithin(/\.(\d+)/.exec(text)?.[1] ?? "", precision);
    return text;
  };
}
