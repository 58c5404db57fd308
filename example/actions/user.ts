import { eq } from "drizzle-orm";
import {
  type Action,
  type ActionParams,
  api,
  type Connection,
  ErrorType,
  HTTP_METHOD,
  rateLimit,
  type Session,
  secret,
  signedIn,
  TypedError,
  transaction,
} from "nuncio";
import { revokeGrants } from "nuncio/mcp";
import { z } from "zod";
import { currentUser } from "../current-user.ts";
import { postMessage } from "../post-message.ts";
import { type User, users, zOwnUser, zPublicUser, zUserIdOrModel } from "../schema/users.ts";

const account = z.object({
  name: z.string().trim().min(1, "Enter your name.").max(100, "Use at most 100 characters."),
  email: z.email("Enter an email address, such as ada@example.com.").max(254).toLowerCase(),
  password: secret(z.string().min(8, "Use at least 8 characters.").max(256, "Use at most 256 characters.")),
});

export class UserCreate implements Action {
  name = "user:create";
  description = "Sign up.";
  web = { route: "/users", method: HTTP_METHOD.POST, status: 201 };
  middleware = [rateLimit({ max: 30, window: 60_000, per: "address" })];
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
  // The limit slows down guessing at the current password, from however many sessions.
  middleware = [
    signedIn,
    rateLimit({ max: 20, window: 60_000, by: (_params, { session }) => session?.data.userId }),
  ];
  inputs = account.partial().extend({
    currentPassword: secret(z.string().max(256))
      .optional()
      .describe("Needed for a new email or password, unless you signed in within the last 15 minutes."),
  });
  outputs = z.object({ user: zOwnUser });
  errors = [ErrorType.CONFLICT, ErrorType.FORBIDDEN];

  async run({ name, email, password, currentPassword }: ActionParams<UserEdit>, connection: Connection) {
    const me = await currentUser(connection);
    if (password || (email && email !== me.email)) {
      await confirmIdentity(me, connection.requireSession(), currentPassword);
    }
    if (!name && !email && !password) return { user: me };
    const passwordHash = password && (await Bun.password.hash(password));
    const [user] = await api.db.db
      .update(users)
      .set({ name, email, passwordHash })
      .where(eq(users.id, me.id))
      .returning();
    if (password) {
      // Signs out everyone who used the old password: other browsers, and agents.
      await api.sessions.revoke({ userId: me.id }, { except: connection.requireSession().id });
      await revokeGrants({ userId: me.id });
    }
    return { user };
  }
}

const RECENT_SIGN_IN_MS = 15 * 60_000;

/** A stolen cookie, or a browser that was left open, must not be enough to take the account. */
async function confirmIdentity(user: User, session: Session, password: string | undefined): Promise<void> {
  const refusal = (message: string) =>
    new TypedError({ type: ErrorType.FORBIDDEN, key: "currentPassword", message });
  if (password) {
    if (user.passwordHash && (await Bun.password.verify(password, user.passwordHash))) return;
    throw refusal("That is not your current password.");
  }
  const isRecent = session.createdAt && Date.now() - session.createdAt.getTime() <= RECENT_SIGN_IN_MS;
  // With `--as`, the person who runs the command is trusted.
  if (!isRecent && !session.id.startsWith("as:")) throw refusal("Enter your current password.");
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
