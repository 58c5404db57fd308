// The floor for the page: SQL written by hand, which postgres.js prepares once on each connection.
import postgres from "postgres";
import { pageInputs } from "../apps/database/inputs.ts";
import { validated } from "./validated.ts";

const sql = postgres(process.env["DATABASE_URL"] ?? "");

const listMessages = validated(pageInputs, async ({ room, minScore, page, limit }) => {
  const [messages, [counted]] = await Promise.all([
    sql`select m.id, m.body, u.name as author, m.created_at as "createdAt"
      from messages m join users u on u.id = m.user_id
      where m.room = ${room} and m.score >= ${minScore}
      order by m.id desc limit ${limit} offset ${(page - 1) * limit}`,
    sql`select count(*)::integer as total from messages where room = ${room} and score >= ${minScore}`,
  ]);
  return { messages, total: counted?.["total"] };
});

const server = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  routes: { "/api/messages": { GET: listMessages } },
});
console.error(`listening on ${server.url}`);
