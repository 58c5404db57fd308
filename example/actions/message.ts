import { count, desc, eq, lt } from "drizzle-orm";
import {
  type Action,
  type ActionParams,
  api,
  type Connection,
  ErrorType,
  HTTP_METHOD,
  paginate,
  paginationInputs,
  signedIn,
  TypedError,
} from "nuncio";
import { z } from "zod";
import { currentUser } from "../current-user.ts";
import { postMessage } from "../post-message.ts";
import { messages, zMessageIdOrModel } from "../schema/messages.ts";
import { users } from "../schema/users.ts";

const HOUR = 60 * 60 * 1000;
const DAY = 24 * HOUR;

export class MessageCreate implements Action {
  name = "message:create";
  description = "Post a message.";
  web = { route: "/messages", method: HTTP_METHOD.POST, status: 201 };
  mcp = { tool: true };
  middleware = [signedIn];
  inputs = z.object({
    body: z.string().trim().min(1, "Write a message.").max(10_000, "Use at most 10,000 characters."),
  });

  async run({ body }: ActionParams<MessageCreate>, connection: Connection) {
    return { message: await postMessage(await currentUser(connection), body) };
  }
}

export class MessageView implements Action {
  name = "message:view";
  description = "Show one message.";
  web = { route: "/messages/:message", method: HTTP_METHOD.GET };
  inputs = z.object({ message: zMessageIdOrModel() });

  run({ message }: ActionParams<MessageView>) {
    return { message };
  }
}

export class MessageDelete implements Action {
  name = "message:delete";
  description = "Delete a message of your own, or any as an admin.";
  web = { route: "/messages/:message", method: HTTP_METHOD.DELETE };
  middleware = [signedIn];
  inputs = z.object({ message: zMessageIdOrModel() });
  errors = [ErrorType.FORBIDDEN];

  async run({ message }: ActionParams<MessageDelete>, connection: Connection) {
    const user = await currentUser(connection);
    if (message.userId !== user.id && !user.admin) {
      throw new TypedError({
        type: ErrorType.FORBIDDEN,
        message: "Only its author or an admin may delete a message.",
      });
    }
    await api.db.db.delete(messages).where(eq(messages.id, message.id));
  }
}

export class MessagesList implements Action {
  name = "messages:list";
  description = "List messages, newest first.";
  web = { route: "/messages/list", method: HTTP_METHOD.GET };
  mcp = { tool: true };
  inputs = paginationInputs({ defaultLimit: 10 });

  async run(params: ActionParams<MessagesList>) {
    const { data, pagination } = await paginate(
      api.db.db
        .select({
          id: messages.id,
          body: messages.body,
          user_name: users.name,
          createdAt: messages.createdAt,
        })
        .from(messages)
        .innerJoin(users, eq(users.id, messages.userId))
        .orderBy(desc(messages.id)),
      api.db.db.select({ count: count() }).from(messages),
      params,
    );
    return { messages: data, pagination };
  }
}

export class MessagesCleanup implements Action {
  name = "messages:cleanup";
  description = "Delete old messages. It runs every hour.";
  task = { frequency: HOUR };
  inputs = z.object({
    age: z
      .int()
      .min(0)
      .max(36_500 * DAY)
      .default(30 * DAY)
      .describe("Delete what is older than this many milliseconds."),
  });

  async run({ age }: ActionParams<MessagesCleanup>) {
    const deleted = await api.db.db
      .delete(messages)
      .where(lt(messages.createdAt, new Date(Date.now() - age)));
    return { messagesDeleted: deleted.count };
  }
}
