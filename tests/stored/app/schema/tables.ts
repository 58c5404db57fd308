import { pgTable, serial, text } from "drizzle-orm/pg-core";
import { encrypted, money, tenantSchema } from "nuncio/data";

export const orders = pgTable("orders", {
  id: serial().primaryKey(),
  email: encrypted("email", "text", { blindIndex: true }).notNull(),
  total: money("total").notNull(),
});

export const notes = tenantSchema.table("notes", { id: serial().primaryKey(), text: text().notNull() });
