import { count } from "drizzle-orm";
import { bigserial, pgTable, serial, text, timestamp, uuid } from "drizzle-orm/pg-core";
import {
  type ActionParams,
  type ActionResponse,
  api,
  type PaginatedResult,
  paginate,
  zIdOrModel,
} from "nuncio";
import { expectTypeOf } from "vitest";
import type { z } from "zod";
import type { MessagesList } from "../../example/actions/message.ts";
import type { UserView } from "../../example/actions/user.ts";
import type { User } from "../../example/schema/users.ts";

const posts = pgTable("posts", { id: serial().primaryKey(), title: text().notNull(), at: timestamp() });
const page = { page: 1, limit: 5 };
const { db } = api.db;

expectTypeOf(
  await paginate(db.select().from(posts), db.select({ count: count() }).from(posts), page),
).toEqualTypeOf<PaginatedResult<{ id: number; title: string; at: Date | null }>>();

const titles = db.select({ title: posts.title }).from(posts).orderBy(posts.id);
expectTypeOf((await paginate(titles, db.$count(posts), page)).data).toEqualTypeOf<{ title: string }[]>();

// @ts-expect-error The second query must count.
paginate(titles, titles, page);

expectTypeOf<ActionParams<MessagesList>>().toEqualTypeOf<{ page: number; limit: number }>();
expectTypeOf<ActionResponse<MessagesList>["messages"]>().toEqualTypeOf<
  { id: number; body: string; userId: number; user_name: string; avatarId: string | null; createdAt: Date }[]
>();
expectTypeOf<ActionParams<UserView>>().toEqualTypeOf<{ user: User }>();
expectTypeOf<ActionResponse<UserView>>().toEqualTypeOf<{
  user: { id: number; name: string; avatarId: string | null; createdAt: Date };
}>();

const byUuid = zIdOrModel(pgTable("a", { id: uuid().primaryKey() }));
const byBigint = zIdOrModel(pgTable("b", { id: bigserial({ mode: "bigint" }).primaryKey() }));
expectTypeOf<z.output<typeof byUuid>>().toEqualTypeOf<{ id: string }>();
expectTypeOf<z.output<typeof byBigint>>().toEqualTypeOf<{ id: bigint }>();

// @ts-expect-error The table has no id.
zIdOrModel(pgTable("c", { key: text() }));
