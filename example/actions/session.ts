import { eq } from "drizzle-orm";
import {
  type Action,
  type ActionParams,
  type Connection,
  db,
  fail,
  rateLimit,
  secret,
  signedIn,
} from "nuncio";
import { z } from "zod";
import { unlessPasswordChanged } from "../auth/passwords.ts";
import { isVerified } from "../auth/verification.ts";
import { users, zOwnUser } from "../schema/users.ts";

export class SessionCreate implements Action {
  name = "session:create";
  description = "Sign in.";
  web = { route: "/session", method: "POST" };
  // The second limit slows down guessing at one account from many addresses.
  middleware = [
    rateLimit({ max: 60, window: "1m", per: "address" }),
    rateLimit({ max: 20, window: "1m", by: "email" }),
  ];
  inputs = z.object({
    email: z.email("Enter your email address.").toLowerCase(),
    password: secret(z.string().min(1, "Enter your password.").max(256)),
  });
  outputs = z.object({ user: zOwnUser });
  errors = ["UNAUTHENTICATED"] as const;

  async run({ email, password }: ActionParams<SessionCreate>, connection: Connection) {
    const [user] = await db.select().from(users).where(eq(users.email, email));
    if (!(await isPassword(password, user?.passwordHash)) || !user) {
      fail("UNAUTHENTICATED", "Wrong email or password.");
    }
    await unlessPasswordChanged(user, () => connection.signIn({ userId: user.id }));
    return { user };
  }
}

export class SessionView implements Action {
  name = "session:view";
  description = "Show who is signed in. The user is null if nobody is.";
  web = { route: "/session", method: "GET" };
  outputs = z.object({ user: zOwnUser.nullable(), emailVerified: z.boolean() });

  async run(_params: ActionParams<SessionView>, { session }: Connection) {
    const [user] = session ? await db.select().from(users).where(eq(users.id, session.data.userId)) : [];
    return { user: user ?? null, emailVerified: user ? await isVerified(user) : false };
  }
}

export class SessionDestroy implements Action {
  name = "session:destroy";
  description = "Sign out.";
  web = { route: "/session", method: "DELETE" };
  middleware = [signedIn];

  async run(_params: ActionParams<SessionDestroy>, connection: Connection) {
    await connection.signOut();
  }
}

/** Does the same work with no hash to check, so that the time taken does not tell which emails exist. */
async function isPassword(password: string, hash: string | null | undefined): Promise<boolean> {
  if (hash) return Bun.password.verify(password, hash);
  await Bun.password.hash(password);
  return false;
}
