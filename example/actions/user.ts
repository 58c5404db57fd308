import { eq } from "drizzle-orm";
import {
  type Action,
  type ActionParams,
  api,
  type Connection,
  currentUser,
  db,
  fail,
  one,
  rateLimit,
  type Session,
  secret,
  signedIn,
  transaction,
} from "nuncio";
import { z } from "zod";
import { setPassword, unlessPasswordChanged, zNewPassword } from "../auth/passwords.ts";
import { postMessage } from "../post-message.ts";
import { type User, users, zOwnUser, zPublicUser, zUserIdOrModel } from "../schema/users.ts";

const account = z.object({
  name: z.string().trim().min(1, "Enter your name.").max(100, "Use at most 100 characters."),
  email: z.email("Enter an email address, such as ada@example.com.").max(254).toLowerCase(),
  password: zNewPassword,
});

export class UserCreate implements Action {
  name = "user:create";
  description = "Sign up, and get a mail to verify the address.";
  web = { route: "/users", method: "POST", status: 201 };
  middleware = [rateLimit({ max: 30, window: "1m", per: "address" })];
  inputs = account;
  outputs = z.object({ user: zOwnUser });
  errors = ["CONFLICT"] as const;

  async run({ name, email, password }: ActionParams<UserCreate>) {
    // Hashing is slow by design, so it is done before the transaction takes a connection.
    const passwordHash = await Bun.password.hash(password);
    return db.transaction(async () => {
      const user = await one(db.insert(users).values({ name, email, passwordHash }).returning());
      await api.actions.enqueue("user:welcome", { user });
      await api.actions.enqueue("email:follow-up", { userId: user.id });
      return { user };
    });
  }
}

export class UserView implements Action {
  name = "user:view";
  description = "Show a user's public fields.";
  web = { route: "/users/:user", method: "GET" };
  middleware = [signedIn];
  inputs = z.object({ user: zUserIdOrModel() });
  outputs = z.object({ user: zPublicUser });

  run({ user }: ActionParams<UserView>) {
    return { user };
  }
}

/** A new email is unverified until the user asks for a link with `email:resend`, and opens it. */
export class UserEdit implements Action {
  name = "user:edit";
  description = "Change your own name, email or password. A new password signs you out elsewhere.";
  web = { route: "/me", method: "PATCH" };
  // The limit slows down guessing at the current password, from however many sessions.
  middleware = [
    signedIn,
    rateLimit({ max: 20, window: "1m", by: (_params, { session }) => session?.data.userId }),
  ];
  inputs = account.partial().extend({
    currentPassword: secret(z.string().max(256))
      .optional()
      .describe("Needed for a new email or password, unless you signed in within the last 15 minutes."),
  });
  outputs = z.object({ user: zOwnUser });
  errors = ["CONFLICT", "FORBIDDEN"] as const;

  async run({ name, email, password, currentPassword }: ActionParams<UserEdit>, connection: Connection) {
    const me = await currentUser(users);
    if (password || (email && email !== me.email)) {
      await confirmIdentity(me, connection.requireSession(), currentPassword);
    }
    return unlessPasswordChanged(me, async () => {
      const isMe = eq(users.id, me.id);
      const user =
        name || email ? await one(db.update(users).set({ name, email }).where(isMe).returning()) : me;
      if (password) await setPassword(me, password, connection.requireSession().id);
      return { user };
    });
  }
}

const RECENT_SIGN_IN_MS = 15 * 60_000;

/** A stolen cookie, or a browser that was left open, must not be enough to take the account. */
async function confirmIdentity(user: User, session: Session, password: string | undefined): Promise<void> {
  const refuse = (message: string) => fail("FORBIDDEN", message, { key: "currentPassword" });
  if (password) {
    if (user.passwordHash && (await Bun.password.verify(password, user.passwordHash))) return;
    return refuse("That is not your current password.");
  }
  const isRecent = session.createdAt && Date.now() - session.createdAt.getTime() <= RECENT_SIGN_IN_MS;
  // With `--as`, the person who runs the command is trusted.
  if (!isRecent && !session.id.startsWith("as:")) refuse("Enter your current password.");
}

export class UserPromote implements Action {
  name = "user:promote";
  description = "Make a user an admin. It has no route, so it is for the command line.";
  inputs = z.object({ user: zUserIdOrModel() });
  outputs = z.object({ user: zOwnUser });

  async run({ user: { id } }: ActionParams<UserPromote>) {
    return { user: await one(db.update(users).set({ admin: true }).where(eq(users.id, id)).returning()) };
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
