import { eq } from "drizzle-orm";
import { api, db, fail, secret } from "nuncio";
import { z } from "zod";
import { type User, users } from "../schema/users.ts";

export const zNewPassword = secret(
  z.string().min(8, "Use at least 8 characters.").max(256, "Use at most 256 characters."),
);

/**
 * Runs `work` with the user's row locked, if the password is still the one that was checked. Without it, a
 * sign-in that overlaps a reset could leave a session that was made with the old password.
 */
export function unlessPasswordChanged<Result>(user: User, work: () => Promise<Result>): Promise<Result> {
  return db.transaction(async () => {
    const [current] = await db.select().from(users).where(eq(users.id, user.id)).for("no key update");
    if (current?.passwordHash !== user.passwordHash) {
      fail("UNAUTHENTICATED", "The password has changed. Sign in with the new one.");
    }
    return work();
  });
}

/** Also ends the user's sessions and OAuth grants. Call it with the row locked, so that no sign-in overlaps. */
export async function setPassword(user: User, password: string, keepSession?: string): Promise<void> {
  const passwordHash = await Bun.password.hash(password);
  await db.update(users).set({ passwordHash }).where(eq(users.id, user.id));
  await api.sessions.revoke({ userId: user.id }, { except: keepSession });
}
