import { linksIn } from "./links.ts";
import type { SmtpServer } from "./mail-url.ts";
import type { Message } from "./message.ts";

const MASK = "[[secret]]";
const MAX_LENGTH = 1000;
/** Long enough to leave the reply's own words, and short enough for a token. */
const LONG_WORD = /[\w-]{16,}/g;

/** A server's reply goes to the log and the job's record, and may quote the sign-in, or the link that a filter disliked. */
export function maskReply(reply: string, server: SmtpServer, message: Message): string {
  let masked = maskPassword(reply, server);
  for (const secret of linksIn(message)) masked = masked.replaceAll(secret, MASK);
  const isInMail = (word: string): boolean =>
    [message.subject, message.text, message.html].some((part) => part?.includes(word));
  return masked.slice(0, MAX_LENGTH).replace(LONG_WORD, (word) => (isInMail(word) ? MASK : word));
}

export function maskPassword(reply: string, { auth }: SmtpServer): string {
  const passwords = auth
    ? [`\0${auth.user}\0${auth.pass}`, auth.pass]
        .map((text) => Buffer.from(text).toString("base64"))
        .concat(auth.pass)
    : [];
  return passwords.reduce((masked, password) => masked.replaceAll(password, MASK), reply);
}
