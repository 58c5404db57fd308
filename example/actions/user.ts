import { eq } from "drizzle-orm";
import {
  type Action,
  type ActionParams,
  api,
  type Connection,
  ErrorType,
  HTTP_METHOD,
  rateLimit,
  secret,
  signedIn,
  transaction,
} from "nuncio";
import { revokeGrants } from "nuncio/mcp";
import { z } from "zod";
import { currentUser } from "../current-user.ts";
import { postMessage } from "../post-message.ts";
import { users, zOwnUser, zPublicUser, zUserIdOrModel } from "../schema/users.ts";

const account = z.object({
  name: z.string().trim().min(1, "Enter your name.").max(100, "Use at most 100 characters."),
  email: z.email("Enter an email address, such as ada@example.com.").max(254).toLowerCase(),
  password: secret(z.string().min(8, "Use at least 8 characters.").max(256, "Use at most 256 characters.")),
});

export class UserCreate implements Action {
  name = "user:create";
  description = "Sign up.";
  web = { route: "/users", method: HTTP_METHOD.POST, status: 201 };
  middleware = [rateLimit({ max: 30, window: 60_000 })];
  inputs = account;
  outputs = z.object({ user: zOwnUser });
  errors = [ErrorType.CONFLICT];

  async run({ name, email, password }: ActionParams<UserCreate>) {
    // Hashing is slow by design, so it is done before the transaction takes a connection.
    const passwordHash = await Bun.password.hash(password);
    return api.db.transaction(async () => {
      const [user] = await api.db.db.insert(users).values({ name, email, passwordHash }).returning();
      if (!user) throw new Error("The insert returned no row.");
      await api.actions.enqueue("user:welcome", { user });
      return { user };
    });
  }
}

export class UserView implements Action {
  name = "user:view";
  description = "Show a user's public fields.";
  web = { route: "/users/:user", method: HTTP_METHOD.GET };
  middleware = [signedIn];
  inputs = z.object({ user: zUserIdOrModel() });
  outputs = z.object({ user: zPublicUser });

  run({ user }: ActionParams<UserView>) {
    return { user };
  }
}

export class UserEdit implements Action {
  name = "user:edit";
  description = "Change your own name, email or password. A new password signs you out elsewhere.";
  web = { route: "/me", method: HTTP_METHOD.PATCH };
  middleware = [signedIn];
  inputs = account.partial();
  outputs = z.object({ user: zOwnUser });
  errors = [ErrorType.CONFLICT];

  async run({ name, email, password }: ActionParams<UserEdit>, connection: Connection) {
    const me = await currentUser(connection);
    if (!name && !email && !password) return { user: me };
    const passwordHash = password && (await Bun.password.hash(password));
    const [user] = await api.db.db
      .update(users)
      .set({ name, email, passwordHash })
      .where(eq(users.id, me.id))
      .returning();
    if (password) {
      // Whoever got in with the old password is put out: other browsers, and agents.
      await api.sessions.revoke({ userId: me.id }, { except: connection.requireSession().id });
      await revokeGrants({ userId: me.id });
    }
    return { user };
  }
}

export class UserPromote implements Action {
  name = "user:promote";
  description = "Make a user an admin. It has no route, so it is for the command line.";
  inputs = z.object({ user: zUserIdOrModel() });
  outputs = z.object({ user: zOwnUser });

  async run(params: ActionParams<UserPromote>) {
    const [user] = await api.db.db
      .update(users)
      .set({ admin: true })
      .where(eq(users.id, params.user.id))
      .returning();
    return { user };
  }
}

export class UserWelcome implements Action {
  name = "user:welcome";
  description = "Post a greeting for a new user. Signing up enqueues it.";
  middleware = [transaction];
  inputs = z.object({ user: zUserIdOrModel() });

  async run({ user }: ActionParams<UserWelcome>) {
    return { message: await postMessage(user, `${user.name} has joined. Welcome!`) };
  }
}
