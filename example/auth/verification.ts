import { and, eq, ne } from "drizzle-orm";
import { db } from "nuncio";
import { sendMail } from "nuncio/mail";
import type { User } from "../schema/users.ts";
import { verifiedEmails } from "../schema/verified-emails.ts";
import { createToken, linkTo } from "./tokens.ts";

export async function isVerified({ id, email }: User): Promise<boolean> {
  const current = and(eq(verifiedEmails.userId, id), eq(verifiedEmails.email, email));
  return (await db.$count(verifiedEmails, current)) > 0;
}

export async function markVerified({ id, email }: User): Promise<void> {
  await db
    .insert(verifiedEmails)
    .values({ userId: id, email })
    .onConflictDoUpdate({
      target: verifiedEmails.userId,
      set: { email, verifiedAt: new Date() },
      setWhere: ne(verifiedEmails.email, email),
    });
}

/** It leaves out the user's name, since anyone can sign up with any name and another person's address. */
export async function sendVerificationMail(user: User, subject = "Verify your email address"): Promise<void> {
  const token = await createToken(user, "verify-email", { hours: 24 });
  await sendMail({
    to: user.email,
    subject,
    text: `Open this link within 24 hours to verify your email address:

${linkTo("verify-email", token)}

If you did not sign up, ignore this mail.`,
  });
}
