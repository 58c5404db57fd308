import { eq } from "drizzle-orm";
import { api, type Connection, ErrorType, TypedError } from "nuncio";
import { type User, users } from "./schema/users.ts";

declare module "nuncio" {
  interface SessionData {
    userId: number;
  }
}

/** Read on each call, so that a change to the user, such as to `admin`, counts at once. */
export async function currentUser(connection: Connection): Promise<User> {
  const { userId } = connection.requireSession().data;
  // An API key, or `--as`, may carry any data.
  if (!Number.isInteger(userId))
    throw new TypedError({ type: ErrorType.UNAUTHENTICATED, message: "This session names no user." });
  const [user] = await api.db.db.select().from(users).where(eq(users.id, userId));
  if (!user)
    throw new TypedError({ type: ErrorType.UNAUTHENTICATED, message: "This account no longer exists." });
  return user;
}
