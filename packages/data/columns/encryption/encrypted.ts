import { type Column, type SQL, sql } from "drizzle-orm";
import { z } from "zod";
import { noteSecretHandled, SetupError, secret } from "../../../core/index.ts";
import { columnLabel, ENCRYPTED_TYPE } from "../../../stores/db/index.ts";
import { blindIndexOf, DecryptionError, decrypt, keysFor, seal } from "../../../stores/encryption/index.ts";
import {
  type ColumnKind,
  type ColumnOf,
  type ColumnWith,
  kindOf,
  parseColumnValue,
  richColumn,
} from "../rich-column.ts";
import type { ColumnTraits, Comparison } from "../traits.ts";
import { declareIndex, storedIndexOf } from "./blind-index.ts";
import { type EncryptedTypes, fromPlaintext, PLAINTEXT_TYPES, toPlaintext } from "./plaintext.ts";

export interface EncryptedOptions {
  /** Lets `encryptedEquals` find rows. With a name, equal values cannot be matched with other columns'. */
  blindIndex?: boolean | string;
  /** The most characters of a `varchar`. */
  length?: number;
}

/**
 * A column that is stored encrypted under `ENCRYPTION_KEYS`, and has its plain type in code.
 *
 * By default it has no blind index, so it cannot be searched, and a `varchar` has no maximum length.
 *
 * `integer` is a safe integer, `number` any finite number, and `date` a `Date` to the millisecond. A value of another
 * type is `VALIDATION`. `isNull` and `isNotNull` work, and other comparisons are errors, also in plain SQL: use
 * `encryptedEquals`. Postgres refuses plaintext. `testApp` makes a key of its own.
 *
 * @example
 * ```ts
 * import { pgTable } from "drizzle-orm/pg-core";
 * import { encrypted, encryptedEquals } from "nuncio/data";
 *
 * export const users = pgTable("users", {
 *   email: encrypted("email", "text", { blindIndex: true }).notNull(),
 * });
 *
 * export const hasEmail = (email: string) => encryptedEquals(users.email, email);
 * ```
 */
export function encrypted<Type extends keyof EncryptedTypes>(
  name: string,
  type: Type,
  options: EncryptedOptions = {},
): ColumnOf<EncryptedTypes[Type]> {
  const problem = findOptionsProblem(type, options);
  if (problem) throw new SetupError(`The encrypted column "${name}" ${problem}.`);
  return richColumn(name, new Encrypted(type, options));
}

function findOptionsProblem(type: string, { blindIndex, length }: EncryptedOptions): string | undefined {
  const types = Object.keys(PLAINTEXT_TYPES);
  if (!types.includes(type)) return `needs one of these types: ${types.join(", ")}`;
  if (typeof blindIndex === "string" && !/^[\w.-]+$/.test(blindIndex)) {
    return 'needs a blindIndex of true, or a name such as "users.email"';
  }
  if (length === undefined || (type === "varchar" && Number.isInteger(length) && length > 0))
    return undefined;
  return "can have a length only as a varchar, and only a whole number above 0";
}

class Encrypted implements ColumnKind {
  readonly sqlType = ENCRYPTED_TYPE;
  /** Undefined where there is no blind index. */
  readonly scope: string | undefined;
  readonly #type: keyof EncryptedTypes;
  readonly #length: number | undefined;
  readonly #schema: z.ZodType;

  constructor(type: keyof EncryptedTypes, { blindIndex, length }: EncryptedOptions) {
    this.scope = blindIndex === true ? "" : blindIndex || undefined;
    this.#type = type;
    this.#length = length;
    // As a secret, it stays out of the log wherever it is an action's input.
    this.#schema = secret(length ? z.string().max(length) : PLAINTEXT_TYPES[type].schema);
  }

  configure: NonNullable<ColumnKind["configure"]> = (config, table, column) => {
    const { default: fallback, isUnique, name } = config;
    if (config.primaryKey || config.generated) {
      throw new SetupError(`The encrypted column "${name}" cannot be a primary key or generated.`);
    }
    if (isUnique && this.scope === undefined) {
      throw new SetupError(`The encrypted column "${name}" can be unique only with { blindIndex: true }.`);
    }
    if (this.scope !== undefined) declareIndex(table, column, isUnique, config.uniqueName);
    config.isUnique = false;
    // In a migration, a default would be plaintext.
    if (fallback !== undefined) Object.assign(config, { default: undefined, defaultFn: () => fallback });
  };

  toDriver(value: unknown, column: Column): string {
    noteSecretHandled();
    const plaintext = toPlaintext(parseColumnValue(this.#schema, value, column));
    return seal(keysFor(column)[0], columnLabel(column), this.scope, plaintext);
  }

  fromDriver(stored: unknown, column: Column): unknown {
    noteSecretHandled();
    try {
      return fromPlaintext(this.#type, decrypt(stored, column));
    } catch (error) {
      if (!(error instanceof DecryptionError)) throw error;
      throw new Error(`Cannot decrypt a value of ${columnLabel(column)}: ${error.message}`);
    }
  }

  traits(column: Column): ColumnTraits {
    const isIndexed = this.scope !== undefined;
    return {
      kind: "encrypted",
      schema: this.#schema,
      comparisons: isIndexed ? ["eq", "ne"] : [],
      limits: isIndexed
        ? "It is encrypted, so it can only be tested for equality and for null."
        : "It is encrypted and has no blind index, so it can only be tested for null.",
      compare: (comparison, value) => this.compare(column, comparison, value),
      path: () => undefined,
      fake: (seed) => {
        const value = PLAINTEXT_TYPES[this.#type].fake(seed);
        return this.#length ? String(value).slice(-this.#length) : value;
      },
    };
  }

  compare(column: Column, comparison: Comparison, value: unknown): SQL {
    const { scope } = this;
    if (scope === undefined) {
      throw new Error(
        `${columnLabel(column)} has no blind index to search by. Add { blindIndex: true }, and run \`nuncio encryption rotate\`.`,
      );
    }
    if (comparison === "ne") return sql`(not ${this.compare(column, "eq", value)})`;
    if (comparison !== "eq")
      throw new Error(`${columnLabel(column)} is encrypted, so its values have no order.`);
    const plaintext = toPlaintext(parseColumnValue(this.#schema, value, column));
    // Under every key, since a rotation may not have reached the row.
    return sql`(${storedIndexOf(column)} in ${keysFor(column).map((key) => blindIndexOf(key, scope, plaintext))})`;
  }
}

/** The condition that an encrypted column with a blind index holds exactly this value. */
export function encryptedEquals<Value>(column: ColumnWith<Value>, value: NoInfer<Value>): SQL {
  const kind = kindOf(column);
  if (kind instanceof Encrypted) return kind.compare(column, "eq", value);
  throw new Error(`${columnLabel(column)} is not an encrypted column. Use eq().`);
}
