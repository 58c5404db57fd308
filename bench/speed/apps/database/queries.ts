// Nuncio and the peer with plain Drizzle both run these, each with its own `db`.
import { and, count, desc, eq, gte } from "drizzle-orm";
import type { PgDatabase, PgQueryResultHKT } from "drizzle-orm/pg-core";
import type { z } from "zod";
import type { commentInputs, pageInputs, userInputs } from "./inputs.ts";
import type * as schema from "./schema/tables.ts";
import { comments, messages, users } from "./schema/tables.ts";

export type Database = PgDatabase<PgQueryResultHKT, typeof schema>;

export async function listMessages(
  db: Database,
  { room, minScore, page, limit }: z.output<typeof pageInputs>,
) {
  const filter = and(eq(messages.room, room), gte(messages.score, minScore));
  const [rows, [counted]] = await Promise.all([
    db
      .select({ id: messages.id, body: messages.body, author: users.name, createdAt: messages.createdAt })
      .from(messages)
      .innerJoin(users, eq(users.id, messages.userId))
      .where(filter)
      .orderBy(desc(messages.id))
      .limit(limit)
      .offset((page - 1) * limit),
    db.select({ total: count() }).from(messages).where(filter),
  ]);
  return { messages: rows, total: counted?.total };
}

export async function viewUser(db: Database, { id, minScore }: z.output<typeof userInputs>) {
  const user = await db.query.users.findFirst({
    where: eq(users.id, id),
    with: {
      messages: {
        columns: { id: true, body: true, createdAt: true },
        where: gte(messages.score, minScore),
        orderBy: desc(messages.id),
        limit: 10,
      },
    },
  });
  return { user };
}

export function addComment(db: Database, values: z.output<typeof commentInputs>) {
  return db.transaction(async (tx) => {
    const [comment] = await tx.insert(comments).values(values).returning();
    return { comment };
  });
}
