import { and, desc, eq } from "drizzle-orm";
import {
  type Action,
  type ActionParams,
  api,
  type Connection,
  ErrorType,
  HTTP_METHOD,
  signedIn,
  TypedError,
} from "nuncio";
import { cursorInputs, paginateByCursor } from "nuncio/data";
import { z } from "zod";
import { currentUser } from "../current-user.ts";
import { follows } from "../schema/follows.ts";
import { messages } from "../schema/messages.ts";
import { users, zUserIdOrModel } from "../schema/users.ts";

export class UserFollow implements Action {
  name = "user:follow";
  description = "Follow a user. Doing it again changes nothing.";
  web = { route: "/users/:user/follow", method: HTTP_METHOD.PUT };
  middleware = [signedIn];
  inputs = z.object({ user: zUserIdOrModel() });

  async run({ user }: ActionParams<UserFollow>, connection: Connection) {
    const me = await currentUser(connection);
    if (user.id === me.id) {
      throw new TypedError({
        type: ErrorType.VALIDATION,
        message: "You cannot follow yourself.",
        key: "user",
      });
    }
    await api.db.db.insert(follows).values({ followerId: me.id, followedId: user.id }).onConflictDoNothing();
  }
}

export class UserUnfollow implements Action {
  name = "user:unfollow";
  description = "Stop following a user.";
  web = { route: "/users/:user/follow", method: HTTP_METHOD.DELETE };
  middleware = [signedIn];
  inputs = z.object({ user: zUserIdOrModel() });

  async run({ user }: ActionParams<UserUnfollow>, connection: Connection) {
    const me = await currentUser(connection);
    await api.db.db
      .delete(follows)
      .where(and(eq(follows.followerId, me.id), eq(follows.followedId, user.id)));
  }
}

export class UserFollows implements Action {
  name = "user:follows";
  description = "Show a user's 50 newest followers, and the 50 users that they followed last.";
  web = { route: "/users/:user/follows", method: HTTP_METHOD.GET };
  middleware = [signedIn];
  inputs = z.object({ user: zUserIdOrModel() });

  async run({ user }: ActionParams<UserFollows>) {
    const newest = { orderBy: desc(follows.createdAt), limit: 50 };
    const found = await api.db.db.query.users.findFirst({
      where: eq(users.id, user.id),
      columns: { id: true },
      with: {
        followers: { ...newest, with: { follower: { columns: { id: true, name: true } } } },
        following: { ...newest, with: { followed: { columns: { id: true, name: true } } } },
      },
    });
    return {
      followers: found?.followers.map(({ follower }) => follower) ?? [],
      following: found?.following.map(({ followed }) => followed) ?? [],
    };
  }
}

export class MessagesFeed implements Action {
  name = "messages:feed";
  description = "List the messages of the users that you follow, newest first.";
  web = { route: "/feed", method: HTTP_METHOD.GET };
  middleware = [signedIn];
  inputs = cursorInputs({ defaultLimit: 10 });

  async run(params: ActionParams<MessagesFeed>, connection: Connection) {
    const me = await currentUser(connection);
    const { data, pagination } = await paginateByCursor(
      api.db.db
        .select({
          id: messages.id,
          body: messages.body,
          user_name: users.name,
          createdAt: messages.createdAt,
        })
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
