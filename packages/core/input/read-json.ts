import { isRecord } from "../json/json.ts";
import { type Kind, perKind, type Shape, someShape } from "../schema/kinds.ts";
import { unionReader } from "./read-union.ts";
import { forgiving, type Reader } from "./read-context.ts";
import { readBigint, readDate, readNumber, Unreadable } from "./scalars.ts";

const asGiven: Reader<unknown> = (given) => given;

/** JSON is taken as typed, except that dates and bigints travel as strings and a model stands for its id. */
export function jsonReaderFor(shape: Shape): Reader<unknown> {
  return needsReading(shape) ? forgiving(shape, readerOfKind(shape.kind)) : asGiven;
}

export function needsReading(shape: Shape): boolean {
  return someShape(
    shape,
    ({ kind }) => ["date", "bigint", "model"].includes(kind.is) || shadowsPrototype(kind),
  );
}

/** An input named `constructor` would otherwise seem given when it is not. */
export function shadowsPrototype(kind: Kind): boolean {
  return kind.is === "object" && [...kind.fields.keys()].some((key) => key in Object.prototype);
}

const readerOfKind = perKind((kind): Reader<unknown> => {
  switch (kind.is) {
    case "date":
      return (given, reading) => (typeof given === "string" ? reading.accept(readDate(given), given) : given);
    case "bigint":
      return (given, reading) => {
        if (typeof given === "string") return reading.accept(readBigint(given), given);
        if (typeof given !== "number") return given;
        if (Number.isSafeInteger(given)) return BigInt(given);
        return reading.refuse("Expected a whole number; send a large one as a string", given);
      };
    case "model":
      return (given, reading) => {
        if (given === undefined || given === null) return given;
        const id = isRecord(given) ? given[kind.key] : given;
        if (typeof id === "number" || typeof id === "bigint") return id;
        if (typeof id !== "string")
          return reading.refuse(`Expected a row's ${kind.key}, or an object that has it`, null);
        const number = kind.id.kind.is === "number" ? readNumber(id) : id;
        return number instanceof Unreadable ? id : number;
      };
    case "list": {
      const items = kind.items.map(jsonReaderFor);
      const rest = kind.rest ? jsonReaderFor(kind.rest) : asGiven;
      return (given, reading) =>
        Array.isArray(given)
          ? given.map((item, index) => reading.at(index, items[index] ?? rest, item))
          : given;
    }
    case "object": {
      const fields = new Map([...kind.fields].map(([key, field]) => [key, jsonReaderFor(field)]));
      const rest = kind.rest ? jsonReaderFor(kind.rest) : asGiven;
      const bare = shadowsPrototype(kind);
      return (given, reading) => {
        if (!isRecord(given) || given instanceof Map || given instanceof Date) return given;
        const read: Record<string, unknown> = bare ? Object.create(null) : {};
        for (const key of Object.keys(given)) {
          if (key !== "__proto__") read[key] = reading.at(key, fields.get(key) ?? rest, given[key]);
        }
        return read;
      };
    }
    case "union": {
      const fieldOf = (given: unknown, key: string): unknown => (isRecord(given) ? given[key] : undefined);
      return unionReader(kind.options, jsonReaderFor, fieldOf, (given) => given);
    }
    default:
      return asGiven;
  }
});
