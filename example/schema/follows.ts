import { relations, sql } from "drizzle-orm";
import { check, index, integer, pgTable, primaryKey, timestamp } from "drizzle-orm/pg-core";
import { users } from "./users.ts";

export const follows = pgTable(
  "follows",
  {
    followerId: integer("follower_id")
      .notNull()
      .references(() => users.id, { onDelete: "cascade" }),
    followedId: integer("followed_id")
      .notNull()
      .references(() => users.id, { onDelete: "cascade" }),
    createdAt: timestamp("created_at", { withTimezone: true }).notNull().defaultNow(),
  },
  (table) => [
    primaryKey({ columns: [table.followerId, table.followedId] }),
    index().on(table.followedId, table.createdAt),
    check("follows_someone_else", sql`${table.followerId} <> ${table.followedId}`),
  ],
);

// Both keys lead to users, so each pair of relations needs a name.

export const followsRelations = relations(follows, ({ one }) => ({
  follower: one(users, { fields: [follows.followerId], references: [users.id], relationName: "following" }),
  followed: one(users, { fields: [follows.followedId], references: [users.id], relationName: "followers" }),
}));

export const usersRelations = relations(users, ({ many }) => ({
  following: many(follows, { relationName: "following" }),
  followers: many(follows, { relationName: "followers" }),
}));
