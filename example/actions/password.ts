import { eq } from "drizzle-orm";
import { type Action, type ActionParams, api, db, rateLimit, transaction } from "nuncio";
import { sendMail } from "nuncio/mail";
import { z } from "zod";
import { setPassword, zNewPassword } from "../auth/passwords.ts";
import { createToken, linkTo, redeemToken, zToken } from "../auth/tokens.ts";
import { markVerified } from "../auth/verification.ts";
import { users } from "../schema/users.ts";

export class PasswordForgot implements Action {
  name = "password:forgot";
  description = "Mail a link to reset the password, if the address has an account.";
  web = { route: "/password/forgot", method: "POST" };
  // A link lasts as long as the second window, so a user whose limit a stranger has used up still has one.
  middleware = [
    rateLimit({ max: 20, window: "1m", per: "address" }),
    rateLimit({ max: 5, window: "1h", by: "email" }),
  ];
  inputs = z.object({ email: z.email("Enter your email address.").max(254).toLowerCase() });

  // Only the job looks for the user, so neither the answer nor its time tells which emails exist.
  async run({ email }: ActionParams<PasswordForgot>): Promise<void> {
    await api.actions.enqueue("password:mail", { email });
  }
}

export class PasswordMail implements Action {
  name = "password:mail";
  description = "Look for the account, and mail it the link. password:forgot enqueues it.";
  middleware = [transaction];
  inputs = z.object({ email: z.email().toLowerCase() });

  async run({ email }: ActionParams<PasswordMail>) {
    const [user] = await db.select().from(users).where(eq(users.email, email));
    // An account with no password is one that nobody may sign in to.
    if (!user?.passwordHash) return;
    const token = await createToken(user, "reset-password", { hours: 1 });
    await sendMail({
      to: user.email,
      subject: "Reset your password",
      text: `Open this link within an hour to choose a new password:

${linkTo("reset-password", token)}

If you did not ask for it, ignore this mail. Your password stays the same.`,
    });
  }
}

export class PasswordReset implements Action {
  name = "password:reset";
  description = "Set a new password with the token of a mailed link, and sign out everywhere.";
  web = { route: "/password/reset", method: "POST" };
  middleware = [rateLimit({ max: 30, window: "1m", per: "address" }), transaction];
  inputs = z.object({ token: zToken, password: zNewPassword });

  async run({ token, password }: ActionParams<PasswordReset>) {
    const user = await redeemToken(token, "reset-password");
    // The link reached the user at this address.
    await markVerified(user);
    await setPassword(user, password);
  }
}
