import { asc, desc, eq, sql } from "drizzle-orm";
import { pgSchema, text } from "drizzle-orm/pg-core";
import { api, type PluginHost } from "../../app/public.ts";
import { linksIn } from "./links.ts";
import type { Message } from "./message.ts";

const MAX_MAILS = 200;
const MAX_BYTES = 100 * 1024 * 1024;

type Summary = Pick<Message, "date" | "to" | "cc" | "bcc" | "subject">;

/** Both texts are encrypted JSON, since a mail may hold a link that signs its reader in. */
const mails = pgSchema("nuncio").table("mail_inbox", {
  id: text().primaryKey(),
  summary: text().notNull(),
  message: text().notNull(),
});

export const migrations = [
  {
    name: "0001_mail_inbox",
    up: `create table nuncio.mail_inbox (id text collate "C" primary key, summary text not null, message text not null)`,
    down: "drop table nuncio.mail_inbox",
  },
];

/** Where mail goes without `MAIL_URL`. It is a table, so that all of the app's processes share it. */
export class Inbox {
  readonly #cipher: PluginHost["cipher"];
  readonly #db: typeof api.db.db;

  constructor({ cipher }: PluginHost, db: typeof api.db.db) {
    this.#cipher = cipher;
    this.#db = db;
  }

  /** Adds a mail once, even if its job runs twice, and drops the oldest ones that are over the limits. */
  async add(message: Message): Promise<void> {
    const { messageId, date, to, cc, bcc, subject } = message;
    const summary: Summary = { date, to, cc, bcc, subject };
    const encrypt = (value: object): string => this.#cipher.encrypt(JSON.stringify(value));
    const id = messageId.slice(1, messageId.indexOf("@"));
    await this.#db
      .insert(mails)
      .values({ id, summary: encrypt(summary), message: encrypt(message) })
      .onConflictDoNothing();
    await this.#db.execute(sql`
      delete from ${mails} where id in (
        select id from (
          select id, count(*) over newer as mails, sum(octet_length(message)) over newer as bytes
          from ${mails} window newer as (order by id desc)
        ) totals where mails > ${MAX_MAILS} or bytes > ${MAX_BYTES}
      )`);
  }

  /** Oldest first. */
  async all(): Promise<Message[]> {
    const rows = await this.#db.select({ message: mails.message }).from(mails).orderBy(asc(mails.id));
    return rows.flatMap(({ message }) => this.#decrypt<Message>(message) ?? []);
  }

  /** Newest first. */
  async list(): Promise<(Summary & { id: string })[]> {
    const rows = await this.#db
      .select({ id: mails.id, summary: mails.summary })
      .from(mails)
      .orderBy(desc(mails.id));
    return rows.flatMap(({ id, summary }) => {
      const fields = this.#decrypt<Summary>(summary);
      return fields ? { id, ...fields } : [];
    });
  }

  async get(id: string): Promise<(Message & { links: string[] }) | undefined> {
    if (!/^[\da-f-]+$/.test(id)) return undefined;
    const [row] = await this.#db.select({ message: mails.message }).from(mails).where(eq(mails.id, id));
    const message = row && this.#decrypt<Message>(row.message);
    return message && { ...message, links: linksIn(message) };
  }

  /** Undefined for a mail from before `APP_SECRET` changed, which must not hide the others. */
  #decrypt<Value>(encrypted: string): Value | undefined {
    try {
      return JSON.parse(this.#cipher.decrypt(encrypted));
    } catch {
      return undefined;
    }
  }
}

/** The dashboard finds this on the plugin by a symbol, so that neither imports the other. */
export function inboxForDashboard(host: PluginHost): Inbox | undefined {
  return host.config.production || host.env["MAIL_URL"]?.trim() ? undefined : new Inbox(host, api.db.db);
}
