/** What JSON leaves out of an object, and writes as `null` anywhere else. */
// biome-ignore lint/suspicious/noConfusingVoidType: a `run` with no `return` gives void.
type Unsent = undefined | void | symbol | ((...args: never[]) => unknown);

type Field<Value> = unknown extends Value ? Value : Value extends Unsent ? undefined : Wire<Value>;

/** A value as it arrives through JSON: a date or a bigint is a string, and no result is `null`. */
export type Wire<Value> = unknown extends Value
  ? Value
  : Value extends string | number | boolean | null
    ? Value
    : Value extends bigint
      ? string
      : Value extends Unsent
        ? null
        : Value extends { toJSON(): infer Json }
          ? Wire<Json>
          : Value extends Response
            ? unknown
            : Value extends ReadonlyMap<unknown, unknown> | ReadonlySet<unknown> | RegExp
              ? Record<string, never>
              : Value extends readonly unknown[]
                ? number extends Value["length"]
                  ? Wire<Value[number]>[]
                  : { -readonly [Index in keyof Value]: Wire<Value[Index]> }
                : { -readonly [Key in keyof Value]: Field<Value[Key]> };

export function toJson(value: unknown): string {
  return JSON.stringify(value, (_key, item) => (typeof item === "bigint" ? `${item}` : item));
}

export function isNested(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !(value instanceof Blob) && !("toJSON" in value);
}

export function holdsFile(value: unknown): boolean {
  return value instanceof Blob || (isNested(value) && Object.values(value).some(holdsFile));
}
