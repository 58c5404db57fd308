import type { Value } from "../sources/source.ts";
import { ConversionError, type Converter } from "./converter.ts";
import { textOf } from "./text.ts";

export interface Decimal {
  sign: "" | "-";
  /** With no leading zero, so empty below 1. */
  whole: string;
  fraction: string;
}

const NOT_FINITE = /^(NaN|-?Infinity)$/;

/** The exact digits of a number, with any exponent worked out. */
export function decimalOf(value: Value): Decimal {
  const text = textOf(value);
  const [, sign, whole = "", fraction = "", exponent = "0"] =
    /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,4}))?$/i.exec(text) ?? [];
  const digits = whole + fraction;
  if (digits === "") throw new ConversionError("is not a number");
  if (/^0\d/.test(whole)) throw new ConversionError("has leading zeros, which a number would lose");
  const point = whole.length + Number(exponent);
  const padded = point < 0 ? "0".repeat(-point) + digits : digits.padEnd(point, "0");
  return {
    sign: sign === "-" && /[1-9]/.test(digits) ? "-" : "",
    whole: padded.slice(0, Math.max(point, 0)).replace(/^0+/, ""),
    fraction: padded.slice(Math.max(point, 0)),
  };
}

export const trimTrailingZeros = (digits: string): string => digits.slice(0, digits.search(/(?<!0)0*$/));

const formatDecimal = ({ sign, whole, fraction }: Decimal): string =>
  `${sign}${whole || 0}${fraction && `.${fraction}`}`;
const shortest = (decimal: Decimal): string =>
  formatDecimal({ ...decimal, fraction: trimTrailingZeros(decimal.fraction) });

export function toInteger(bits: number): Converter {
  return (value) => {
    const integer = integerOf(value);
    if (BigInt.asIntN(bits, integer) !== integer)
      throw new ConversionError(`is out of range for a ${bits}-bit integer`);
    return String(integer);
  };
}

function integerOf(value: Value): bigint {
  if (typeof value === "bigint") return value;
  if (typeof value === "number" && Number.isInteger(value)) return BigInt(value);
  const { sign, whole, fraction } = decimalOf(value);
  if (/[1-9]/.test(fraction)) throw new ConversionError("is not a whole number");
  return BigInt(`${sign}0${whole}`);
}

export function toNumeric(limits?: { precision: number; scale: number }): Converter {
  return (value) => {
    if (NOT_FINITE.test(textOf(value))) return textOf(value);
    const decimal = decimalOf(value);
    if (!limits) return formatDecimal(decimal);
    const { precision, scale } = limits;
    const digits = decimal.whole + decimal.fraction.padEnd(scale, "0");
    const end = Math.max(decimal.whole.length + scale, 0);
    if (/[1-9]/.test(digits.slice(end)))
      throw new ConversionError(`would be rounded to ${scale} decimal places`);
    if (digits.slice(0, end).replace(/^0+/, "").length > precision) {
      throw new ConversionError(`is too large for numeric(${precision}, ${scale})`);
    }
    return formatDecimal({ ...decimal, fraction: digits.slice(decimal.whole.length, end) });
  };
}

/** A number fits if the float preserves every digit that it was written with. */
export function toFloat(bits: 32 | 64): Converter {
  return (value) => {
    if (NOT_FINITE.test(textOf(value))) return textOf(value);
    const stored = bits === 32 ? Math.fround(Number(textOf(value))) : Number(textOf(value));
    if (stored === value) return Object.is(stored, -0) ? "-0" : String(stored);
    const decimal = decimalOf(value);
    const digits = trimTrailingZeros((decimal.whole + decimal.fraction).replace(/^0+/, "")).length;
    const fits =
      Number.isFinite(stored) &&
      [String(stored), stored.toPrecision(Math.min(digits || 1, 100))].some(
        (text) => shortest(decimalOf(text)) === shortest(decimal),
      );
    if (!fits) throw new ConversionError(`would be rounded by ${bits === 32 ? "real" : "double precision"}`);
    return String(stored);
  };
}
