import { count, desc, eq } from "drizzle-orm";
import {
  type Action,
  type ActionParams,
  api,
  type Connection,
  HTTP_METHOD,
  paginate,
  paginationInputs,
  signedIn,
} from "nuncio";
import { z } from "zod";
import { messages, users } from "../schema/tables.ts";

export class SessionCreate implements Action {
  name = "session:create";
  web = { route: "/session", method: HTTP_METHOD.POST };
  inputs = z.object({ userId: z.int() });

  async run({ userId }: ActionParams<SessionCreate>, connection: Connection) {
    await connection.signIn({ userId });
  }
}

export class SessionDestroy implements Action {
  name = "session:destroy";
  web = { route: "/session", method: HTTP_METHOD.DELETE };

  async run(_params: ActionParams<SessionDestroy>, connection: Connection) {
    await connection.signOut();
  }
}

export class MessagesList implements Action {
  name = "messages:list";
  web = { route: "/messages", method: HTTP_METHOD.GET };
  middleware = [signedIn];
  inputs = paginationInputs();

  async run(params: ActionParams<MessagesList>) {
    const { data, pagination } = await paginate(
      api.db.db
        .select({ id: messages.id, body: messages.body, author: users.name, createdAt: messages.createdAt })
        .from(messages)
        .innerJoin(users, eq(users.id, messages.userId))
        .orderBy(desc(messages.id)),
      api.db.db.select({ count: count() }).from(messages),
      params,
    );
    return { messages: data, pagination };
  }
}
