import { boolean, integer, pgTable, text, timestamp, uuid } from "drizzle-orm/pg-core";
import { createSchemaFactory } from "drizzle-zod";
import { zIdOrModel } from "nuncio";
import { z } from "zod";

export const users = pgTable("users", {
  id: integer("id").primaryKey().generatedAlwaysAsIdentity(),
  name: text("name").notNull(),
  email: text("email").notNull().unique(),
  /** Null for an account that nobody can sign in to. */
  passwordHash: text("password_hash"),
  admin: boolean("admin").notNull().default(false),
  /** The id of a stored file. */
  avatarId: uuid("avatar_id").unique(),
  createdAt: timestamp("created_at", { withTimezone: true }).notNull().defaultNow(),
});

declare module "nuncio" {
  interface SessionData {
    userId: number;
  }
}

export type User = typeof users.$inferSelect;

const zUser = createSchemaFactory({ zodInstance: z }).createSelectSchema(users);

/** What other people may see of a user. */
export const zPublicUser = zUser.pick({ id: true, name: true, avatarId: true, createdAt: true });

/** What users see of themselves. */
export const zOwnUser = zUser.omit({ passwordHash: true });

export function zUserIdOrModel() {
  return zIdOrModel(users, zUser, (value) => zUser.safeParse(value).success, "User");
}
