import { isRecord } from "../json/json.ts";
import { type Kind, memoizeByKind, type Shape, someShape } from "../schema/kinds.ts";
import { type Reader, withCatch } from "./read-context.ts";
import { unionReader } from "./read-union.ts";
import { ParseFailure, readBigint, readDate, readNumber } from "./scalars.ts";

const unchanged: Reader<unknown> = (given) => given;

/** JSON is taken as typed, except that dates and bigints travel as strings and a row is replaced by its id. */
export function jsonReaderFor(shape: Shape): Reader<unknown> {
  return needsConversion(shape) ? withCatch(shape, readerOfKind(shape.kind)) : unchanged;
}

export function needsConversion(shape: Shape): boolean {
  return someShape(
    shape,
    ({ kind }) => ["date", "bigint", "model"].includes(kind.is) || shadowsPrototype(kind),
  );
}

/** An input named `constructor` would otherwise seem given when it is not. */
export function shadowsPrototype(kind: Kind): boolean {
  return kind.is === "object" && [...kind.fields.keys()].some((key) => key in Object.prototype);
}

const readerOfKind = memoizeByKind((kind): Reader<unknown> => {
  switch (kind.is) {
    case "date":
      return (given, context) =>
        typeof given === "string" ? context.valueOrIssue(readDate(given), given) : given;
    case "bigint":
      return (given, context) => {
        if (typeof given === "string") return context.valueOrIssue(readBigint(given), given);
        if (typeof given !== "number") return given;
        if (Number.isSafeInteger(given)) return BigInt(given);
        return context.addIssue("Expected a whole number; send a large one as a string", given);
      };
    case "model":
      return (given, context) => {
        if (given === undefined || given === null) return given;
        const id = isRecord(given) ? given[kind.key] : given;
        if (typeof id === "number" || typeof id === "bigint") return id;
        if (typeof id !== "string")
          return context.addIssue(`Expected a row's ${kind.key}, or an object that has it`, null);
        const number = kind.id.kind.is === "number" ? readNumber(id) : id;
        return number instanceof ParseFailure ? id : number;
      };
    case "list": {
      const items = kind.items.map(jsonReaderFor);
      const rest = kind.rest ? jsonReaderFor(kind.rest) : unchanged;
      return (given, context) =>
        Array.isArray(given)
          ? given.map((item, index) => context.at(index, items[index] ?? rest, item))
          : given;
    }
    case "object": {
      const fields = new Map([...kind.fields].map(([key, field]) => [key, jsonReaderFor(field)]));
      const rest = kind.rest ? jsonReaderFor(kind.rest) : unchanged;
      const bare = shadowsPrototype(kind);
      return (given, context) => {
        if (!isRecord(given) || given instanceof Map || given instanceof Date) return given;
        const read: Record<string, unknown> = bare ? Object.create(null) : {};
        for (const key of Object.keys(given)) {
          if (key !== "__proto__") read[key] = context.at(key, fields.get(key) ?? rest, given[key]);
        }
        return read;
      };
    }
    case "union": {
      const fieldOf = (given: unknown, key: string): unknown => (isRecord(given) ? given[key] : undefined);
      return unionReader(kind.options, jsonReaderFor, fieldOf, (given) => given);
    }
    default:
      return unchanged;
  }
});
