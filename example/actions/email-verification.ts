import { eq } from "drizzle-orm";
import { type Action, type ActionParams, currentUser, db, rateLimit, signedIn, transaction } from "nuncio";
import { sleep, step } from "nuncio/workflow";
import { z } from "zod";
import { redeemToken, zToken } from "../auth/tokens.ts";
import { isVerified, markVerified, sendVerificationMail } from "../auth/verification.ts";
import { users } from "../schema/users.ts";

export class EmailVerify implements Action {
  name = "email:verify";
  description = "Verify an email address, with the token of the link that was mailed to it.";
  web = { route: "/email/verify", method: "POST" };
  middleware = [rateLimit({ max: 30, window: "1m", per: "address" }), transaction];
  inputs = z.object({ token: zToken });

  async run({ token }: ActionParams<EmailVerify>) {
    await markVerified(await redeemToken(token, "verify-email"));
  }
}

export class EmailResend implements Action {
  name = "email:resend";
  description = "Send the verification mail again, unless the address is verified.";
  web = { route: "/email/resend", method: "POST" };
  middleware = [
    signedIn,
    rateLimit({ max: 20, window: "1m", per: "address" }),
    rateLimit({ max: 5, window: "1h", by: (_, connection) => connection.requireSession().data.userId }),
  ];

  async run() {
    const user = await currentUser(users);
    if (!(await isVerified(user))) await sendVerificationMail(user);
  }
}

export class EmailFollowUp implements Action {
  name = "email:follow-up";
  description =
    "Ask a new user to verify their address, and remind them after a day. Signing up enqueues it.";
  inputs = z.object({ userId: z.int() });

  async run({ userId }: ActionParams<EmailFollowUp>) {
    async function mailUnlessVerified(subject?: string) {
      const [user] = await db.select().from(users).where(eq(users.id, userId));
      if (user && !(await isVerified(user))) await sendVerificationMail(user, subject);
    }

    // After the sleep, the job runs from its start. A step that has committed is not run again.
    await step("ask", () => mailUnlessVerified(), { transaction: true });
    await sleep("wait", "1d");
    await step("remind", () => mailUnlessVerified("Reminder: verify your email address"), {
      transaction: true,
    });
  }
}
