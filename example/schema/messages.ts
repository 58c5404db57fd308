import { index, integer, pgTable, text, timestamp } from "drizzle-orm/pg-core";
import { createSchemaFactory } from "drizzle-zod";
import { zIdOrModel } from "nuncio";
import { z } from "zod";
import { users } from "./users.ts";

export const messages = pgTable(
  "messages",
  {
    id: integer("id").primaryKey().generatedAlwaysAsIdentity(),
    body: text("body").notNull(),
    userId: integer("user_id")
      .notNull()
      .references(() => users.id, { onDelete: "cascade" }),
    createdAt: timestamp("created_at", { withTimezone: true }).notNull().defaultNow(),
  },
  (table) => [index().on(table.userId), index().on(table.createdAt)],
);

const zMessage = createSchemaFactory({ zodInstance: z }).createSelectSchema(messages);

export function zMessageIdOrModel() {
  return zIdOrModel(messages, zMessage, (value) => zMessage.safeParse(value).success, "Message");
}
