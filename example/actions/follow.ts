import { and, desc, eq } from "drizzle-orm";
import { type Action, type ActionParams, currentUser, db, fail, signedIn } from "nuncio";
import { z } from "zod";
import { follows } from "../schema/follows.ts";
import { users, zUserIdOrModel } from "../schema/users.ts";

export class UserFollow implements Action {
  name = "user:follow";
  description = "Follow a user. Doing it again changes nothing.";
  web = { route: "/users/:user/follow", method: "PUT" };
  middleware = [signedIn];
  inputs = z.object({ user: zUserIdOrModel() });

  async run({ user }: ActionParams<UserFollow>) {
    const me = await currentUser(users);
    if (user.id === me.id) fail("VALIDATION", "You cannot follow yourself.", { key: "user" });
    await db.insert(follows).values({ followerId: me.id, followedId: user.id }).onConflictDoNothing();
  }
}

export class UserUnfollow implements Action {
  name = "user:unfollow";
  description = "Stop following a user.";
  web = { route: "/users/:user/follow", method: "DELETE" };
  middleware = [signedIn];
  inputs = z.object({ user: zUserIdOrModel() });

  async run({ user }: ActionParams<UserUnfollow>) {
    const me = await currentUser(users);
    await db.delete(follows).where(and(eq(follows.followerId, me.id), eq(follows.followedId, user.id)));
  }
}

export class UserFollowing implements Action {
  name = "user:following";
  description = "List the ids of the users that you follow.";
  web = { route: "/me/following", method: "GET" };
  middleware = [signedIn];
  live = true;

  async run() {
    const me = await currentUser(users);
    const rows = await db
      .select()
      .from(follows)
      .where(eq(follows.followerId, me.id))
      .orderBy(follows.followedId);
    return { userIds: rows.map(({ followedId }) => followedId) };
  }
}

export class UserFollows implements Action {
  name = "user:follows";
  description = "Show a user's 50 newest followers, and the 50 users that they followed last.";
  web = { route: "/users/:user/follows", method: "GET" };
  middleware = [signedIn];
  inputs = z.object({ user: zUserIdOrModel() });

  async run({ user }: ActionParams<UserFollows>) {
    const newest = { orderBy: desc(follows.createdAt), limit: 50 };
    const found = await db.query.users.findFirst({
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
