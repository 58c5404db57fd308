import type { Column } from "drizzle-orm";
import { elementOf } from "../column-schemas/index.ts";
import { traitsOf } from "../columns/traits.ts";
import type { Generator, Generators } from "./generators.ts";

export type ColumnWithOptions = Column & {
  length?: number;
  precision?: number;
  scale?: number;
  size?: number;
};

/** Returns a new value on each call. */
export type ValueSource = () => unknown;

/** Where a source starts, and how many values may be drawn from it. */
export interface GeneratorOptions {
  seed: number;
  count: number;
}

/** By the words of a text column's name. The first that fits counts. */
const TEXTS: [RegExp, keyof Generators][] = [
  [/e_?mail/, "email"],
  [/first_?name/, "firstName"],
  [/last_?name|surname/, "lastName"],
  [/company/, "companyName"],
  [/(^|_)city/, "city"],
  [/country/, "country"],
  [/address|street/, "streetAddress"],
  [/postcode|(^|_)zip/, "postcode"],
  [/phone/, "phoneNumber"],
  [/name/, "fullName"],
  [/title|body|description|content|summary|note|comment|message|text|bio/, "loremIpsum"],
];

export function startGenerator(generator: Generator, generatorOptions: GeneratorOptions): ValueSource {
  generator.init(generatorOptions);
  let i = 0;
  return () => generator.generate({ i: i++ });
}

/** Values that fit the column, as Drizzle takes them. Undefined for a type that is not known. */
export function valueSourceFor(
  column: ColumnWithOptions,
  generators: Generators,
  generatorOptions: GeneratorOptions,
): ValueSource | undefined {
  const from = (kind: keyof Generators, options?: object): ValueSource =>
    startGenerator(generators[kind](options), generatorOptions);
  const upTo = (maxValue: number): (() => number) => {
    const next = from("int", { minValue: 0, maxValue });
    return () => Number(next());
  };
  const mapped =
    (next: ValueSource, map: (value: string) => unknown): ValueSource =>
    () =>
      map(String(next()));

  const traits = traitsOf(column);
  if (traits) return mapped(upTo(2 ** 31 - 1), (seed) => traits.fake(Number(seed)));
  const element = elementOf(column);
  if (element) {
    const next = valueSourceFor(element, generators, {
      ...generatorOptions,
      count: generatorOptions.count * (column.size ?? 2),
    });
    return next && (() => Array.from({ length: column.size ?? 2 }, next));
  }
  const choices = column.enumValues;
  if (choices?.length) return mapped(upTo(choices.length - 1), (index) => choices[Number(index)]);

  const type = column.columnType.slice("Pg".length);
  const isKey = column.primary || column.isUnique;
  if (/^(Text|Varchar|Char)$/.test(type)) {
    const [, kind = "string"] = TEXTS.find(([words]) => words.test(column.name.toLowerCase())) ?? [];
    const length = column.length ?? (type === "Char" ? 1 : undefined);
    return mapped(from(isKey && kind !== "email" ? "string" : kind), (text) =>
      type === "Char" ? text.padEnd(length ?? 1, "x").slice(0, length) : text.slice(0, length),
    );
  }
  // Never negative, as prices, counts and their checks mostly have it.
  const most = !isKey ? 1000 : type === "SmallInt" ? 2 ** 15 - 1 : 2 ** 31 - 1;
  if (/^(SmallInt|Integer|BigInt53)$/.test(type)) return upTo(most);
  if (type === "BigInt64") return mapped(upTo(most), BigInt);
  if (/^(Real|DoublePrecision)$/.test(type)) return from("number", { minValue: 0, maxValue: most });
  if (type.startsWith("Numeric")) {
    const { precision = 12, scale = column.precision || column.dataType === "bigint" ? 0 : 2 } = column;
    const next = mapped(upTo(Math.min(10 ** precision - 1, most * 100)), (units) => `${units}e${-scale}`);
    if (column.dataType === "string") return next;
    return mapped(next, (text) =>
      column.dataType === "bigint" ? BigInt(Math.trunc(Number(text))) : Number(text),
    );
  }
  if (/^(Timestamp|Date)/.test(type)) {
    const next = from("timestamp");
    return () => {
      const date = new Date(next() as Date); // This generator returns a Date by default.
      return column.dataType === "date" ? date : date.toISOString();
    };
  }
  const kind = OTHERS[type];
  return kind && from(kind);
}

const OTHERS: Record<string, keyof Generators> = {
  Boolean: "boolean",
  UUID: "uuid",
  Time: "time",
  Interval: "interval",
  Json: "json",
  Jsonb: "json",
};
