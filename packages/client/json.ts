/** What JSON leaves out of an object, and writes as `null` anywhere else. */
// biome-ignore lint/suspicious/noConfusingVoidType: a `run` with no `return` returns void.
type OmittedByJson = undefined | void | symbol | ((...args: never[]) => unknown);

/** What JSON cannot carry. The call fails, so no such value arrives. */
type NotSerializable =
  Blob | PromiseLike<unknown> | AsyncIterable<unknown> | RegExp | WeakCollection | ArrayBuffer;

type WeakCollection = { readonly [Symbol.toStringTag]: string; has(key: never): boolean };

type Field<Value> = unknown extends Value ? Value : Value extends OmittedByJson ? undefined : Json<Value>;

/** A Map need not hold every key of a union. */
type MapObject<Key, Item> = string extends Key
  ? Record<string, Field<Item>>
  : number extends Key
    ? Record<number, Field<Item>>
    : Key[] extends (string | number | bigint | boolean | null | undefined)[]
      ? {
          [Name in Key as Name extends string | number
            ? Name
            : `${Name & (bigint | boolean | null | undefined)}`]?: Field<Item>;
        }
      : never;

type Json<Value> = unknown extends Value
  ? Value
  : Value extends string | number | boolean | null
    ? Value
    : Value extends bigint
      ? string
      : Value extends OmittedByJson
        ? null
        : Value extends { toJSON(): infer Own }
          ? Json<Own>
          : Value extends Response
            ? unknown
            : Value extends ReadonlyMap<infer Key, infer Item>
              ? MapObject<Key, Item>
              : Value extends ReadonlySet<infer Item>
                ? Json<Item>[]
                : Value extends NotSerializable
                  ? never
                  : Value extends ArrayBufferView & ArrayLike<infer Item>
                    ? Record<number, Json<Item>>
                    : Value extends readonly unknown[]
                      ? number extends Value["length"]
                        ? Json<Value[number]>[]
                        : { -readonly [Index in keyof Value]: Json<Value[Index]> }
                      : { -readonly [Key in keyof Value]: Field<Value[Key]> };

/**
 * A result as it arrives: a date or a bigint is a string, a Set is an array, a Map is an object, a file is a Blob,
 * and no result is `null`.
 */
export type Serialized<Value> = unknown extends Value ? Value : Value extends Blob ? Blob : Json<Value>;

export function toJson(value: unknown): string {
  return JSON.stringify(value, (_key, item) => (typeof item === "bigint" ? `${item}` : item));
}

export function isNested(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !(value instanceof Blob) && !("toJSON" in value);
}

export function containsFile(value: unknown): boolean {
  return value instanceof Blob || (isNested(value) && Object.values(value).some(containsFile));
}
