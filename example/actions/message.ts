import { desc, eq, lt } from "drizzle-orm";
import {
  type Action,
  type ActionParams,
  currentUser,
  db,
  fail,
  paginate,
  paginationInputs,
  signedIn,
  zDuration,
} from "nuncio";
import { cursorInputs, paginateByCursor } from "nuncio/data";
import { z } from "zod";
import { postMessage } from "../post-message.ts";
import { follows } from "../schema/follows.ts";
import { messages, zMessageIdOrModel } from "../schema/messages.ts";
import { users } from "../schema/users.ts";

const CENTURY_MS = 36_500 * 86_400_000;
const listed = {
  id: messages.id,
  body: messages.body,
  userId: messages.userId,
  user_name: users.name,
  avatarId: users.avatarId,
  createdAt: messages.createdAt,
};

export class MessageCreate implements Action {
  name = "message:create";
  description = "Post a message.";
  web = { route: "/messages", method: "POST", status: 201 };
  mcp = { tool: true };
  middleware = [signedIn];
  inputs = z.object({
    body: z.string().trim().min(1, "Write a message.").max(10_000, "Use at most 10,000 characters."),
  });

  async run({ body }: ActionParams<MessageCreate>) {
    return { message: await postMessage(await currentUser(users), body) };
  }
}

export class MessageView implements Action {
  name = "message:view";
  description = "Show one message.";
  web = { route: "/messages/:message", method: "GET" };
  inputs = z.object({ message: zMessageIdOrModel() });

  run({ message }: ActionParams<MessageView>) {
    return { message };
  }
}

export class MessageDelete implements Action {
  name = "message:delete";
  description = "Delete a message of your own, or any as an admin.";
  web = { route: "/messages/:message", method: "DELETE" };
  middleware = [signedIn];
  inputs = z.object({ message: zMessageIdOrModel() });
  errors = ["FORBIDDEN"] as const;

  async run({ message }: ActionParams<MessageDelete>) {
    const user = await currentUser(users);
    if (message.userId !== user.id && !user.admin) {
      fail("FORBIDDEN", "Only its author or an admin may delete a message.");
    }
    await db.delete(messages).where(eq(messages.id, message.id));
  }
}

export class MessagesList implements Action {
  name = "messages:list";
  description = "List messages, newest first.";
  web = { route: "/messages/list", method: "GET" };
  mcp = { tool: true };
  live = { shared: true };
  inputs = paginationInputs({ defaultLimit: 10 });

  async run(params: ActionParams<MessagesList>) {
    const { data, pagination } = await paginate(
      db
        .select(listed)
        .from(messages)
        .innerJoin(users, eq(users.id, messages.userId))
        .orderBy(desc(messages.id)),
      db.$count(messages),
      params,
    );
    return { messages: data, pagination };
  }
}

export class MessagesFeed implements Action {
  name = "messages:feed";
  description = "List the messages of the users that you follow, newest first.";
  web = { route: "/feed", method: "GET" };
  middleware = [signedIn];
  live = true;
  inputs = cursorInputs({ defaultLimit: 10 });

  async run(params: ActionParams<MessagesFeed>) {
    const me = await currentUser(users);
    const { data, pagination } = await paginateByCursor(
      db
        .select(listed)
        .from(messages)
        .innerJoin(follows, eq(follows.followedId, messages.userId))
        .innerJoin(users, eq(users.id, messages.userId))
        .where(eq(follows.followerId, me.id))
        .orderBy(desc(messages.createdAt)),
      params,
    );
    return { messages: data, pagination };
  }
}

export class MessagesCleanup implements Action {
  name = "messages:cleanup";
  description = "Delete old messages. It runs every hour.";
  task = { frequency: "1h" };
  inputs = z.object({
    age: zDuration(z.int().min(0).max(CENTURY_MS))
      .prefault("30d")
      .describe("Delete what is older than this: milliseconds, or a time such as 12h."),
  });

  async run({ age }: ActionParams<MessagesCleanup>) {
    const deleted = await db.delete(messages).where(lt(messages.createdAt, new Date(Date.now() - age)));
    return { messagesDeleted: deleted.count };
  }
}
