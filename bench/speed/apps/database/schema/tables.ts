import { relations } from "drizzle-orm";
import { integer, pgTable, text, timestamp } from "drizzle-orm/pg-core";

export const users = pgTable("users", {
  id: integer("id").primaryKey(),
  name: text("name").notNull(),
});

export const messages = pgTable("messages", {
  id: integer("id").primaryKey(),
  room: integer("room").notNull(),
  score: integer("score").notNull(),
  body: text("body").notNull(),
  userId: integer("user_id")
    .notNull()
    .references(() => users.id),
  createdAt: timestamp("created_at", { withTimezone: true }).notNull(),
});

export const comments = pgTable("comments", {
  id: integer("id").primaryKey().generatedAlwaysAsIdentity(),
  messageId: integer("message_id")
    .notNull()
    .references(() => messages.id),
  body: text("body").notNull(),
});

export const usersRelations = relations(users, ({ many }) => ({ messages: many(messages) }));

export const messagesRelations = relations(messages, ({ one }) => ({
  author: one(users, { fields: [messages.userId], references: [users.id] }),
}));
