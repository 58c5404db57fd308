import { zValidator } from "@hono/zod-validator";
import { and, count, desc, eq, gt, sql } from "drizzle-orm";
import { integer, pgTable, text, timestamp } from "drizzle-orm/pg-core";
import { drizzle } from "drizzle-orm/postgres-js";
import { Hono } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import { createMiddleware } from "hono/factory";
import { z } from "zod";
import { messages, users } from "../apps/page/schema/tables.ts";
import { HEADERS } from "./headers.ts";

const sessions = pgTable("sessions", {
  id: text("id").primaryKey(),
  userId: integer("user_id").notNull(),
  expiresAt: timestamp("expires_at", { withTimezone: true }).notNull(),
});

const db = drizzle(process.env["DATABASE_URL"] ?? "");
await db.execute(
  sql`create table sessions (id text primary key, user_id integer not null, expires_at timestamptz not null)`,
);

const idOf = (token = ""): string => Bun.SHA256.hash(token, "base64url");

const signedIn = createMiddleware<{ Variables: { userId: number } }>(async (c, next) => {
  const [session] = await db
    .select({ userId: sessions.userId })
    .from(sessions)
    .where(and(eq(sessions.id, idOf(getCookie(c, "__session"))), gt(sessions.expiresAt, sql`now()`)));
  if (!session) return c.json({ error: "Sign in first." }, 401);
  c.set("userId", session.userId);
  return next();
});

const paging = z.object({
  page: z.coerce.number().int().min(1).default(1),
  limit: z.coerce.number().int().min(1).max(100).default(25),
});

const app = new Hono()
  .post("/api/session", zValidator("json", z.object({ userId: z.int() })), async (c) => {
    const token = Buffer.from(crypto.getRandomValues(new Uint8Array(32))).toString("base64url");
    const expiresAt = new Date(Date.now() + 24 * 60 * 60 * 1000);
    await db.insert(sessions).values({ id: idOf(token), userId: c.req.valid("json").userId, expiresAt });
    setCookie(c, "__session", token, { httpOnly: true, secure: true, sameSite: "Lax" });
    return c.body(null, 204);
  })
  .delete("/api/session", async (c) => {
    await db.delete(sessions).where(eq(sessions.id, idOf(getCookie(c, "__session"))));
    return c.body(null, 204);
  })
  .get("/api/messages", signedIn, zValidator("query", paging), async (c) => {
    const { page, limit } = c.req.valid("query");
    const [rows, [counted]] = await Promise.all([
      db
        .select({ id: messages.id, body: messages.body, author: users.name, createdAt: messages.createdAt })
        .from(messages)
        .innerJoin(users, eq(users.id, messages.userId))
        .orderBy(desc(messages.id))
        .limit(limit)
        .offset((page - 1) * limit),
      db.select({ count: count() }).from(messages),
    ]);
    const total = counted?.count ?? 0;
    const pagination = { page, limit, total, pages: Math.ceil(total / limit) };
    return c.json({ messages: rows, pagination }, 200, HEADERS);
  });

console.error(`listening on ${Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: app.fetch }).url}`);
