import { integer, type PgTable, pgTable, text } from "drizzle-orm/pg-core";
import type { PostgresJsDatabase } from "drizzle-orm/postgres-js";
import type { Action, Channel, EnqueueOptions, PluginHost } from "nuncio";
import { api, currentUser, db, defineConfig, ErrorType, fail, one, rateLimit } from "nuncio";
import { expectTypeOf } from "vitest";

const people = pgTable("people", { id: integer().primaryKey(), name: text() });
type Person = { id: number; name: string | null };
declare const typed: PostgresJsDatabase<{ people: typeof people }>;

expectTypeOf(db).toEqualTypeOf<typeof api.db.db>();
expectTypeOf(await currentUser(people)).toEqualTypeOf<Person>();
expectTypeOf(await one(db.select().from(people))).toEqualTypeOf<Person>();
expectTypeOf(await one(db.delete(people).returning({ id: people.id }))).toEqualTypeOf<{ id: number }>();
expectTypeOf(await one(typed.query.people.findFirst({ columns: { id: true } }))).toEqualTypeOf<{
  id: number;
}>();
// @ts-expect-error: a count is not a row
await one(db.$count(people));
// @ts-expect-error: it returns no rows
await one(db.update(people).set({ name: "Ada" }));
// @ts-expect-error: nor does this
await one(db.insert(people).values({ id: 1 }).$dynamic());
expectTypeOf(await one(db.update(people).set({ id: 1 }).$dynamic().returning())).toEqualTypeOf<Person>();
export const remove = <Table extends PgTable>(table: Table) => one(db.delete(table).returning());

export function nameOf({ name }: Person, other?: string): string {
  if (name === null) fail(ErrorType.CONFLICT, "No name.");
  return name + (other ?? fail("NOT_FOUND", "No other."));
}
// @ts-expect-error: there is no such type
export const gone = () => fail("GONE", "");

export class Slow implements Action {
  name = "slow";
  timeout = "15m";
  task = { frequency: "1h", backoff: "5s" };
  run() {}
}
export class Prices implements Channel {
  name = "prices";
  replay = "5m";
}

// @ts-expect-error: there is no such unit
rateLimit({ max: 1, window: "15min" });
// @ts-expect-error: text needs a unit
defineConfig({ sessions: { ttl: "1000" } });
// @ts-expect-error: there is no such unit
await api.cache.set("key", 1, { ttl: "1y" });

// Code written for 0.1 reads these as numbers.
export function total(host: PluginHost, action: Action, channel: Channel, options: EnqueueOptions): number[] {
  const { timeout = 0, task } = action;
  return [timeout, task?.frequency ?? 0, channel.replay ?? 0, options.delay ?? 0, host.config.sessions.ttl];
}

expectTypeOf(defineConfig({ limits: { shutdown: 5000 } }).limits?.shutdown).toEqualTypeOf<
  number | undefined
>();
