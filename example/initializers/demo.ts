import { api, db, type Initializer } from "nuncio";
import { messages } from "../schema/messages.ts";
import { users } from "../schema/users.ts";

const GREETINGS = [
  "Welcome to the Nuncio example.",
  "Each action here works over HTTP, a socket, the command line and as a job.",
  "Sign up in two browsers and post in one: the other shows it at once.",
];

/** Adds data, so that the first start has something to list. */
export class DemoMessages implements Initializer {
  name = "demo-messages";

  async start() {
    if (api.config.production || (await db.select({ id: users.id }).from(users).limit(1)).length > 0) return;
    await db.transaction(async () => {
      const demo = { name: "Nuncio", email: "demo@nuncio.invalid" };
      // Of several processes that start at once, only one gets a row back.
      const [user] = await db.insert(users).values(demo).onConflictDoNothing().returning();
      if (user) await db.insert(messages).values(GREETINGS.map((body) => ({ body, userId: user.id })));
    });
  }
}
