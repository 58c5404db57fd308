import { index, pgTable } from "drizzle-orm/pg-core";
import { expectTypeOf } from "vitest";
import { z } from "zod";
import {
  currencyOf,
  encrypted,
  encryptedEquals,
  increment,
  jsonIs,
  jsonPath,
  jsonUpdate,
  type Money,
  money,
  schemaOf,
  sumMoney,
  typedJson,
} from "../../packages/data/index.ts";

const state = z.object({
  count: z.int(),
  home: z.object({ since: z.date() }).nullable(),
  tags: z.array(z.string()),
});
const things = pgTable(
  "things",
  {
    born: encrypted("born", "date", { blindIndex: true }),
    price: money("price").notNull(),
    state: typedJson("state", state).notNull(),
  },
  (table) => [index("a").on(jsonPath(table.state, "count")), index("b").on(currencyOf(table.price))],
);

expectTypeOf<typeof things.$inferSelect>().toEqualTypeOf<{
  born: Date | null;
  price: Money;
  state: z.output<typeof state>;
}>();
expectTypeOf(schemaOf(things.price).parse(0)).toEqualTypeOf<Money>();
expectTypeOf(sumMoney(things.price)._.type).toEqualTypeOf<Money>();
expectTypeOf(jsonPath(things.state, "home.since")._.type).toEqualTypeOf<Date | null>();
expectTypeOf(jsonPath(things.state, "tags.0")._.type).toEqualTypeOf<string | null>();
jsonUpdate(things.state, { count: increment(), home: null });

// @ts-expect-error: not a date
encryptedEquals(things.born, "2000-01-01");
// @ts-expect-error: not money
sumMoney(things.born);
// @ts-expect-error: no such path
jsonPath(things.state, "home.city");
// @ts-expect-error: not a number
jsonIs(things.state, "count", "gt", "1");
// @ts-expect-error: only a number can be incremented
jsonUpdate(things.state, { tags: increment() });
