import type { z } from "zod";
import { definition, reviverFor, toJson, toSortedJson } from "../../../core/index.ts";
import type { Cell, Value } from "../sources/source.ts";
import type { TargetColumn } from "../target/catalog.ts";
import { isJson } from "./by-type.ts";
import { ConversionError, type Converter } from "./converter.ts";
import { parseJson, toJsonb } from "./json.ts";
import { toFloat } from "./numbers.ts";
import { textOf, toBoolean } from "./text.ts";
import { type TimeOptions, toTimestamp } from "./times.ts";

/** The checksum is of what `convert` returns. With `encode`, something else is stored, which `decode` reads. */
export interface Codec {
  convert: Converter;
  encode?(text: string): string;
  decode?(stored: string): string;
}

const SCALARS = ["string", "number", "boolean", "date"] as const;
type Shape = (typeof SCALARS)[number] | "json";

interface Traits {
  kind: "encrypted" | "money" | "typedJson";
  schema: z.ZodType;
}

/** The method by which the columns of nuncio/data describe themselves, which that entry point keeps private. */
const TRAITS = Symbol.for("nuncio.columnTraits");

function traitsFor({ declared }: TargetColumn): Traits | undefined {
  return declared && Reflect.get(declared, TRAITS)?.call(declared);
}

/** What the source must hold for an `encrypted`, `money` or `typedJson` column. Undefined for any other. */
export function richShape(column: TargetColumn): Shape | undefined {
  const traits = traitsFor(column);
  if (!traits) return undefined;
  const { type } = definition(traits.schema);
  return (traits.kind === "encrypted" && SCALARS.find((scalar) => scalar === type)) || "json";
}

export function partsOf(column: TargetColumn): string[] {
  return traitsFor(column)?.kind === "money" ? ["amount", "currency"] : [];
}

/** Money from two columns, as the JSON that one column would hold. */
export function joinParts(parts: [name: string, at: number][], cells: Cell[]): Cell {
  const entries = parts.flatMap(([name, at]) => {
    const cell = cells[at] ?? null;
    return cell === null ? [] : [[name, textOf(cell)]];
  });
  return entries.length === 0 ? null : JSON.stringify(Object.fromEntries(entries));
}

/** What Drizzle would send for a value of the app's. */
export function driverText({ declared }: TargetColumn, value: unknown): string {
  const sent = declared?.mapToDriverValue(value);
  if (sent instanceof Uint8Array) return `\\x${sent.toHex()}`;
  return typeof sent === "object" ? toJson(sent) : String(sent);
}

/** Values go through the column's own schema and encoding, as the app's would. */
export function richCodec(column: TargetColumn, timeOptions: TimeOptions): Codec | undefined {
  const traits = traitsFor(column);
  const shape = richShape(column);
  if (!traits || !shape) return undefined;
  const revive = reviverFor(traits.schema);
  const read = readerOf(shape, timeOptions);
  const validate = (value: Value): unknown => {
    const { success, data, error } = traits.schema.safeParse(revive(read(value)));
    if (!success) {
      const issues = error.issues.map(({ path, message }) =>
        [path.join("."), message].filter(Boolean).join(": "),
      );
      throw new ConversionError(`does not pass the column's schema (${issues.join("; ")})`);
    }
    if (!preservesInput(data, read(value)))
      throw new ConversionError("has a part that the column's schema would drop or change");
    return data;
  };
  if (traits.kind === "typedJson") return { convert: (value) => driverText(column, validate(value)) };
  return {
    convert: (value) => toSortedJson(validate(value)),
    encode: (text) => driverText(column, revive(JSON.parse(text))),
    decode: (stored) =>
      toSortedJson(column.declared?.mapFromDriverValue(isJson(column.type) ? JSON.parse(stored) : stored)),
  };
}

function readerOf(shape: Shape, timeOptions: TimeOptions): (value: Value) => unknown {
  const toDouble = toFloat(64);
  const toUtcText = toTimestamp(timeOptions, 3, "");
  const exactly = (_: string, item: unknown, context?: { source?: string }): unknown =>
    typeof item === "number" ? Number(toDouble(context?.source ?? item)) : item;
  const readers: Record<Shape, (value: Value) => unknown> = {
    string: textOf,
    number(value) {
      const number = Number(toDouble(value));
      if (!Number.isFinite(number)) throw new ConversionError("is not a finite number");
      return number;
    },
    boolean: (value) => toBoolean(value) === "true",
    date: (value) => new Date(`${toUtcText(value).replace(" ", "T")}Z`),
    json: (value) => parseJson(toJsonb(value), exactly),
  };
  return readers[shape];
}

/** A schema may add defaults, but all that was given must still be there. */
function preservesInput(parsed: unknown, given: unknown): boolean {
  if (parsed instanceof Date) return !/\.\d{3}0*[1-9]/.test(String(given)); // It holds only milliseconds.
  if (typeof parsed === "bigint") return String(parsed) === String(given);
  if (typeof given !== "object" || given === null) return parsed === given;
  return Object.entries(given).every(
    ([key, item]) =>
      Object.hasOwn(Object(parsed), key) && preservesInput(Reflect.get(Object(parsed), key), item),
  );
}
