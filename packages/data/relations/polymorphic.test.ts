import { join } from "node:path";
import { eq } from "drizzle-orm";
import { jsonb, pgTable, serial } from "drizzle-orm/pg-core";
import { polymorphic } from "nuncio/data";
import { testApp } from "nuncio/testing";
import { afterAll, expect, test } from "vitest";
import {
  comments,
  likes,
  liveStreams,
  photos,
  posts,
  subject,
} from "../../../tests/fixtures/filters/schema/comments.ts";
import { schemaHasChanged } from "../../stores/db/migrations/generate.ts";

const root = join(import.meta.dirname, "../../../tests/fixtures/filters");
const env = { ENCRYPTION_KEYS: `k1:${Buffer.alloc(32, 1).toString("base64")}` };
const app = await testApp({ root, env, workers: false });
afterAll(app.stop);
const { db } = app.api.db;

const add = async (table, values = {}) => (await db.insert(table).values(values).returning())[0];

test("the migration that these tests run on is the one that the schema makes", async () => {
  const schema = {
    ...(await import(`${root}/schema/comments.ts`)),
    ...(await import(`${root}/schema/flats.ts`)),
  };
  expect(await schemaHasChanged(join(root, "migrations"), { exports: schema })).toBe(false);
});

test("a row points at one target of any key type, and can be moved to another", async () => {
  const comment = await add(comments, subject.to("post", (await add(posts)).id));
  for (const [type, table] of Object.entries({ photo: photos, liveStream: liveStreams, post: posts })) {
    const { id } = await add(table);
    const [moved] = await db
      .update(comments)
      .set(subject.to(type, id))
      .where(eq(comments.id, comment.id))
      .returning();
    expect(subject.of(moved)).toEqual({ type, id });
  }
});

test("Postgres refuses no target, two targets, and one that does not exist", async () => {
  const two = { postId: (await add(posts)).id, photoId: (await add(photos)).id };
  await expect(add(comments, {})).rejects.toMatchObject({ type: "VALIDATION" });
  await expect(add(likes, two)).rejects.toThrow("likes_subject_exactly_one");
  await expect(add(comments, subject.to("post", 999))).rejects.toMatchObject({
    type: "CONFLICT",
    key: "postId",
  });
});

test("relations lead both ways, and deleting a target takes its rows", async () => {
  const post = await add(posts, { title: "Hi" });
  const comment = await add(comments, subject.to("post", post.id));
  const find = () =>
    db.query.comments.findFirst({ where: eq(comments.id, comment.id), with: { post: true, photo: true } });
  expect(await find()).toMatchObject({ post, photo: null });
  const found = await db.query.posts.findFirst({ where: eq(posts.id, post.id), with: { comments: true } });
  expect(found.comments).toEqual([comment]);
  await db.delete(posts).where(eq(posts.id, post.id));
  expect(await find()).toBeUndefined();
});

test("each key has an index", async () => {
  const indexes = await db.execute("select indexname from pg_indexes where tablename = 'likes' order by 1");
  expect(indexes.map(({ indexname }) => indexname)).toEqual(
    ["live_stream", "photo", "post"].map((type) => `likes_${type}_id_index`),
  );
});

test("a mistake names its cause", () => {
  const odd = pgTable("odd", { id: serial(), data: jsonb() });
  expect(() => polymorphic("owner", { odd: odd.id })).toThrow("at least two targets");
  expect(() => polymorphic("owner", { a: odd.id, b: odd.data }).columns).toThrow('the target "b" must be');
  expect(() => subject.to("video", 1)).toThrow("only at post, photo, liveStream");
  expect(() => subject.of({ postId: 1 })).toThrow("needs the field photoId");
});
