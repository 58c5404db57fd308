import { Column, is, type SQL, sql } from "drizzle-orm";
import type { ExtraConfigColumn } from "drizzle-orm/pg-core";
import { z } from "zod";
import { ErrorType, SetupError, TypedError } from "../../core/index.ts";
import { columnLabel, MONEY_TYPE } from "../../stores/db/index.ts";
import { COMPARISONS, comparisonSql } from "./comparisons.ts";
import { type ColumnOf, type ColumnWith, parseColumnValue, richColumn, schemaOf } from "./rich-column.ts";
import type { Comparison } from "./traits.ts";

/** An amount in a currency's smallest unit: 1999n in USD is $19.99. */
export interface Money {
  amount: bigint;
  currency: string;
}

let isoCodes: Set<string> | undefined;

const isoCurrency = z
  .string()
  .regex(/^[A-Z]{3}$/, { error: "Expected a currency's three capital letters, such as USD", abort: true })
  .refine((code) => {
    isoCodes ??= new Set(Intl.supportedValuesOf("currency"));
    return isoCodes.has(code);
  }, "Expected an ISO 4217 currency, such as USD");

/**
 * A column of an exact amount and its currency. `currencies` lists the allowed codes. Default: all of ISO 4217.
 *
 * An amount beyond 64 bits is `VALIDATION`. Without `currencies`, so is a currency that the runtime's `Intl` does not
 * know. `db generate` creates the type `nuncio_money (currency text, amount bigint)` with the first such column and
 * drops it with the last, separately for each tenant.
 *
 * @example
 * ```ts
 * import { pgTable } from "drizzle-orm/pg-core";
 * import { money, moneyIs } from "nuncio/data";
 *
 * export const products = pgTable("products", {
 *   price: money("price", { currencies: ["USD", "EUR"] }).notNull(),
 * });
 *
 * export const isUnder20Dollars = moneyIs(products.price, "lt", { amount: 2000n, currency: "USD" });
 * ```
 */
export function money(
  name: string,
  { currencies }: { currencies?: readonly string[] } = {},
): ColumnOf<Money> {
  if (currencies && (currencies.length === 0 || !currencies.every((code) => /^[A-Z0-9]+$/.test(code)))) {
    throw new SetupError(`The column "${name}" needs currencies in capitals and digits, such as ["USD"].`);
  }
  const currency = currencies ? z.enum(currencies) : isoCurrency;
  const schema = z.strictObject({ amount: z.int64(), currency });
  return richColumn(name, {
    sqlType: MONEY_TYPE,
    toDriver(value, column) {
      const valid = parseColumnValue(schema, value, column);
      return `(${valid.currency},${valid.amount})`;
    },
    fromDriver: readMoney,
    traits: (column) => ({
      kind: "money",
      schema,
      comparisons: COMPARISONS,
      limits: "Money is compared only within a currency, and has no order across currencies.",
      compare: (comparison, value) =>
        condition(column, comparison, bindMoney(parseColumnValue(schema, value, column))),
      path: (keys) =>
        keys.length === 1 && keys[0] === "currency"
          ? { schema: currency, type: "text", expression: partsOf(column).currency, bind: asText }
          : undefined,
      fake: (seed) => ({
        amount: BigInt(Math.abs(seed * 7919) % 100_000),
        currency: currencies?.[Math.abs(seed) % currencies.length] ?? "USD",
      }),
    }),
  });
}

function readMoney(stored: unknown, column: Column): Money {
  const [, currency, amount] = /^\((\w+),(-?\d+)\)$/.exec(String(stored)) ?? [];
  if (currency === undefined || amount === undefined) {
    throw new Error(`A value of ${columnLabel(column)} lacks its amount or its currency. Set both, or null.`);
  }
  return { amount: BigInt(amount), currency };
}

type Parts = Record<keyof Money, SQL>;

const asText = (value: unknown): SQL => sql`${value}::text`;

function partsOf(column: Column): Parts {
  return { amount: sql`(${column}).amount`, currency: sql`(${column}).currency` };
}

function bindMoney({ amount, currency }: Money): Parts {
  return { amount: sql`${String(amount)}::bigint`, currency: asText(currency) };
}

function condition(column: Column, comparison: Comparison, other: Parts): SQL {
  if (comparison === "ne") return sql`(not ${condition(column, "eq", other)})`;
  const { amount, currency } = partsOf(column);
  return sql`(${currency} = ${other.currency} and ${comparisonSql(amount, comparison, other.amount)})`;
}

/** A condition on a money column. Money in another currency is not equal, less or greater. */
export function moneyIs(
  column: ColumnWith<Money>,
  comparison: Comparison,
  other: Money | ColumnWith<Money>,
): SQL {
  const parts = is(other, Column)
    ? partsOf(other)
    : bindMoney(parseColumnValue(schemaOf(column), other, column));
  return condition(column, comparison, parts);
}

/** The currency of a money column, to filter, group or sort by. */
export function currencyOf(column: ColumnWith<Money> | ExtraConfigColumn): SQL<string> {
  return sql`((${column}).currency)`;
}

/** The amount of a money column, for an index or for SQL of your own within one currency. */
export function amountOf(column: ColumnWith<Money> | ExtraConfigColumn): SQL<bigint> {
  return sql`((${column}).amount)`.mapWith(BigInt);
}

/**
 * The exact total of each currency. Postgres refuses it without `.groupBy(currencyOf(column))`.
 *
 * It is exact even beyond 64 bits.
 */
export function sumMoney<Priced extends ColumnWith<Money>>(
  column: Priced,
): SQL<Priced["_"]["notNull"] extends true ? Money : Money | null> {
  const { amount, currency } = partsOf(column);
  // As text, since a sum may pass what a bigint holds.
  return sql`'(' || ${currency} || ',' || sum(${amount}) || ')'`.mapWith((text) => readMoney(text, column));
}

/** Negative, zero or positive, as for `sort`. A `VALIDATION` error if the currencies differ. */
export function compareMoney(a: Money, b: Money): number {
  if (a.currency === b.currency) return Number(a.amount > b.amount) - Number(a.amount < b.amount);
  const message = `Cannot compare ${a.currency} with ${b.currency}. Convert one of them first.`;
  throw new TypedError({ type: ErrorType.VALIDATION, message });
}
