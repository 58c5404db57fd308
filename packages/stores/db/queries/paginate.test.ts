import { asc, desc, gt, sql } from "drizzle-orm";
import { offsetInputs, paginate } from "nuncio";
import { paginateByCursor } from "nuncio/data";
import { expect, test } from "vitest";
import { appWithSchema } from "../../../data/columns/app.fixture.ts";

const { app, schema } = await appWithSchema(`
  import { relations } from "drizzle-orm";
  import { integer, pgTable, text } from "drizzle-orm/pg-core";
  export const posts = pgTable("blog_posts", { id: integer().primaryKey(), score: integer("the_score") });
  export const tags = pgTable("tags", { id: integer().primaryKey(), postId: integer().notNull(), name: text() });
  export const postTags = relations(posts, ({ many }) => ({ tags: many(tags) }));
  export const tagPost = relations(tags, ({ one }) => ({ post: one(posts, { fields: [tags.postId], references: [posts.id] }) }));`);
const { posts, tags } = schema;
const { db } = app.api.db;
await db.execute(sql`insert into blog_posts select n, nullif(n % 3, 0) from generate_series(1, 12) n`);
await db.execute(sql`insert into tags select n, n % 12 + 1, 'tag ' || n from generate_series(1, 30) n`);

const withTags = { tags: { columns: { name: true }, orderBy: tags.id } };

test.each([
  [{ page: 2, limit: 10 }, 10, { pages: 2 }],
  [{ page: 2, limit: 3 }, 3, { pages: 4 }],
  [{ page: 1, limit: 3, offset: 7 }, 0, { pages: 4, offset: undefined }],
  [{ offset: 0, limit: 10 }, 0, {}],
  [{ offset: 5, limit: 3 }, 5, {}],
  [{ offset: 50, limit: 3 }, 50, {}],
])("a select and a findMany give the page %j", async (params, start, more) => {
  const queries = [
    db.query.posts.findMany({ with: withTags, orderBy: posts.id }),
    db.select().from(posts).orderBy(posts.id),
  ];
  for (const query of queries) {
    const data = (await query).slice(start, start + params.limit);
    const pagination = { ...params, total: 12, ...more };
    expect(await paginate(query, db.$count(posts), params)).toEqual({ data, pagination });
  }
});

test("offsets are whole numbers from 0", async () => {
  expect(offsetInputs({ defaultLimit: 20 }).parse({})).toEqual({ offset: 0, limit: 20 });
  expect(offsetInputs().parse({ offset: "0", limit: "5" })).toEqual({ offset: 0, limit: 5 });
  expect(offsetInputs().safeParse({ offset: -1 }).success).toBe(false);
  for (const offset of [-1, 0.5, undefined, null, "1"]) {
    await expect(paginate(db.query.posts.findMany(), 0, { offset, limit: 5 })).rejects.toThrow(RangeError);
  }
});

const tagCount = (post) => sql`(select count(*) from tags t where t."postId" = ${post.id})`;

test.each([
  ["no order", {}, [asc(posts.id)]],
  ["a column with nulls", { orderBy: posts.score, columns: { score: true } }, [posts.score, posts.id]],
  [
    "mixed directions",
    { orderBy: (post) => [desc(post.score), asc(post.id)] },
    [desc(posts.score), posts.id],
  ],
  ["a subquery", { orderBy: (post) => tagCount(post), where: gt(posts.id, 2) }, [tagCount(posts), posts.id]],
  [
    "an `or` and extras",
    {
      where: ({ id }) => sql`${id} < 5 or ${id} > 8`,
      extras: ({ id }) => ({ twice: sql`${id} * 2`.as("twice") }),
    },
    [posts.id],
  ],
])("cursors page a findMany with %s, in both directions", async (_, options, orderBy) => {
  const query = db.query.posts.findMany({ with: withTags, ...options });
  const pages = [await paginateByCursor(query, { limit: 3 })];
  while (pages.at(-1).pagination.next && pages.length < 9) {
    pages.push(await paginateByCursor(query, { limit: 3, cursor: pages.at(-1).pagination.next }));
  }
  const all = await db.query.posts.findMany({ with: withTags, ...options, orderBy });
  expect(pages.flatMap(({ data }) => data)).toEqual(all);
  for (const [index, { pagination }] of pages.slice(1).entries()) {
    const { data } = await paginateByCursor(query, { limit: 3, cursor: pagination.previous });
    expect(data).toEqual(pages[index].data);
  }
});

test("a query that cannot be paged is named", async () => {
  const params = { page: 1, limit: 3 };
  await expect(paginate(db.query.posts.findFirst(), 0, params)).rejects.toThrow("Use findMany");
  await expect(paginateByCursor(db.query.posts.findFirst(), params)).rejects.toThrow("Use findMany");
  await expect(paginateByCursor(db.query.posts.findMany({ limit: 1 }), params)).rejects.toThrow(
    "sets the limit",
  );
});
