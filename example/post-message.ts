import { api, db, one } from "nuncio";
import { messages } from "./schema/messages.ts";
import type { User } from "./schema/users.ts";

/** Stores a message, and tells the sockets on the channel `messages` once it is committed. */
export function postMessage(author: User, body: string) {
  return db.transaction(async () => {
    const row = await one(db.insert(messages).values({ body, userId: author.id }).returning());
    const message = { ...row, user_name: author.name };
    await api.pubsub.broadcast("messages", message);
    return message;
  });
}
