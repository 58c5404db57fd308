import { asc, desc, lt } from "drizzle-orm";
import { pgSchema, text } from "drizzle-orm/pg-core";
import { api, type PluginHost } from "../../app/public.ts";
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

const MAX_MAILS = 200;

const inbox = pgSchema("nuncio").table("mail_inbox", { id: text().primaryKey(), message: text().notNull() });

export const migrations = [
  {
    name: "0001_mail_inbox",
    up: `create table nuncio.mail_inbox (id text collate "C" primary key, summary text, message text not null)`,
    down: "drop table nuncio.mail_inbox",
  },
];

export async function addToInbox(host: PluginHost, message: Message): Promise<void> {
  const { db } = api.db;
  // A job may run twice.
  await db
    .insert(inbox)
    .values({ id: message.messageId.slice(1, 37), message: host.cipher.encrypt(JSON.stringify(message)) })
    .onConflictDoNothing();
  const oldestKept = db
    .select({ id: inbox.id })
    .from(inbox)
    .orderBy(desc(inbox.id))
    .offset(MAX_MAILS - 1)
    .limit(1);
  await db.delete(inbox).where(lt(inbox.id, oldestKept));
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
  const rows = await app.api.db.db.select().from(inbox).orderBy(asc(inbox.id));
  return rows.map((row) => toSentMail(JSON.parse(host.cipher.decrypt(row.message))));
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

function linksIn({ html = "", text = "" }: Message): string[] {
  const links: string[] = [];
  new HTMLRewriter()
    .on("a[href]", { element: (link) => void links.push(unescapeHtml(link.getAttribute("href") ?? "")) })
    .transform(html);
  // Punctuation at the end belongs to the sentence.
  links.push(...(text.match(/https?:\/\/[^\s<>"]*[^\s<>".,;:!?)]/gi) ?? []));
  return [...new Set(links.filter((link) => /^https?:\/\//i.test(link)))];
}

const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

function unescapeHtml(text: string): string {
  return text.replace(/&(?:#(\d{1,5}|x[\da-f]{1,4})|(\w+));/gi, (entity, code?: string, name?: string) =>
    code
      ? String.fromCodePoint(Number(`0${code}`))
      : Object.hasOwn(ENTITIES, name ?? "")
        ? (ENTITIES[name ?? ""] ?? entity)
        : entity,
  );
}
