import { decodeUtf8, InvalidText, type Value } from "../sources/source.ts";
import { ConversionError, type Converter } from "./converter.ts";

export function textOf(value: Value): string {
  const read = value instanceof Uint8Array ? decodeUtf8(value) : value;
  if (read instanceof InvalidText)
    throw new ConversionError("is not valid UTF-8, or not valid in its character set");
  const text = String(read);
  if (text.includes("\0"))
    throw new ConversionError("holds a NUL character, which Postgres keeps only in bytea");
  if (!text.isWellFormed()) throw new ConversionError("holds half of a surrogate pair");
  return text;
}

/** Postgres would silently cut off spaces past the limit. */
export function toVarchar(limit: number): Converter {
  return (value) => {
    const text = textOf(value);
    if (text.length > limit && [...text].length > limit)
      throw new ConversionError(`is longer than ${limit} characters`);
    return text;
  };
}

export function toEnum(labels: string[]): Converter {
  return (value) => {
    const text = textOf(value);
    if (!labels.includes(text)) throw new ConversionError(`is not one of ${labels.join(", ")}`);
    return text;
  };
}

export const toBytea: Converter = (value) => {
  if (typeof value === "number" || typeof value === "bigint")
    throw new ConversionError("is a number, not bytes");
  const bytes = value instanceof InvalidText ? value.bytes : value;
  return `\\x${(typeof bytes === "string" ? Buffer.from(bytes) : bytes).toHex()}`;
};

export const toUuid: Converter = (value) => {
  const text = value instanceof Uint8Array && value.length === 16 ? value.toHex() : textOf(value);
  const digits = text.replace(/^\{(.*)\}$/, "$1").replaceAll("-", "");
  const parts = /^(\w{8})(\w{4})(\w{4})(\w{4})(\w{12})$/.exec(digits.toLowerCase());
  if (!parts || /[^\da-f]/i.test(digits)) throw new ConversionError("is not a UUID");
  return parts.slice(1).join("-");
};

export const toBoolean: Converter = (value) => {
  const text = textOf(value);
  if (/^(1|t|true)$/i.test(text)) return "true";
  if (/^(0|f|false)$/i.test(text)) return "false";
  throw new ConversionError("is not 0, 1, true or false");
};

export function toBits(minBits: number, maxBits: number): Converter {
  return (value) => {
    const bits = typeof value === "bigint" ? value.toString(2).padStart(minBits, "0") : textOf(value);
    if (bits.length < minBits || bits.length > maxBits)
      throw new ConversionError(`does not have ${maxBits} bits`);
    return bits;
  };
}

export const toPoint: Converter = (value) => textOf(value).replace(/^POINT\((\S+) (\S+)\)$/, "($1,$2)");
