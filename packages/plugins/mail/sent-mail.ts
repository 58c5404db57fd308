import { api } from "../../app/public.ts";
import { Inbox } from "./inbox.ts";
import { linksIn } from "./links.ts";
import { readMailUrl } from "./mail-url.ts";
import { mailerOf } from "./mailer.ts";
import type { Message } from "./message.ts";

/** A mail in the inbox. Addresses are bare, without their names. */
export interface SentMail {
  messageId: string;
  date: Date;
  from: string;
  to: string[];
  cc: string[];
  bcc: string[];
  replyTo: string[];
  subject: string;
  text: string | undefined;
  html: string | undefined;
  /** The `http` and `https` links of the HTML and the text, each once. */
  links: string[];
  attachments: { filename: string; contentType: string; cid: string | undefined; content: Buffer }[];
  headers: Record<string, string>;
}

/**
 * The mail in the inbox, oldest first. A mail arrives there when its job has run. Pass `app` if several are running.
 *
 * @example
 * ```ts
 * import { sentMail } from "nuncio/mail";
 * import type { TestApp } from "nuncio/testing";
 *
 * export async function lastLink(app: TestApp) {
 *   await app.drainJobs();
 *   return (await sentMail(app)).at(-1)?.links[0];
 * }
 * ```
 */
export async function sentMail(app: { api: typeof api } = { api }): Promise<SentMail[]> {
  const { host } = mailerOf(app.api.config);
  if (readMailUrl(host)) throw new Error("There is no inbox, since mail goes to the server at MAIL_URL.");
  return (await new Inbox(host, app.api.db.db).all()).map(toSentMail);
}

function toSentMail(message: Message): SentMail {
  const { messageId, subject, text, html, headers } = message;
  const bare = (field: "to" | "cc" | "bcc" | "replyTo"): string[] =>
    message[field].map(({ address }) => address);
  return {
    ...{ messageId, subject, text, html, headers },
    date: new Date(message.date),
    from: message.from.address,
    ...{ to: bare("to"), cc: bare("cc"), bcc: bare("bcc"), replyTo: bare("replyTo") },
    links: linksIn(message),
    attachments: message.attachments.map(({ filename, contentType, cid, base64 }) => ({
      filename,
      contentType,
      cid,
      content: Buffer.from(base64, "base64"),
    })),
  };
}
