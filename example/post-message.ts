import { api } from "nuncio";
import { messages } from "./schema/messages.ts";
import type { User } from "./schema/users.ts";

/** Stores a message, and tells the sockets on the channel `messages` once it is committed. */
export function postMessage(author: User, body: string) {
  return api.db.transaction(async () => {
    const [row] = await api.db.db.insert(messages).values({ body, userId: author.id }).returning();
    if (!row) throw new Error("The insert returned no row.");
    const message = { ...row, user_name: author.name };
    await api.pubsub.broadcast("messages", message);
    return message;
  });
}
