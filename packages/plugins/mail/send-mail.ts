import { zDuration } from "../../app/public.ts";
import { type DeliveryOptions, enqueueDelivery } from "./delivery.ts";
import { mailerOf } from "./mailer.ts";
import { type Mail, toMessage } from "./message.ts";

/**
 * Queues a mail, and returns the id of its job.
 *
 * Inside a transaction, it is sent only if that commits.
 *
 * `options` are those of `api.actions.enqueue`, such as `delay` and `dedupeKey`.
 *
 * The job's result lists the `accepted` and `refused` recipients, and has a `retryJob` for those that got a 4xx. Each
 * mail opens its own connection. All attempts have the same `Message-ID` and `Date`.
 *
 * @example
 * ```ts
 * import { html, sendMail } from "nuncio/mail";
 *
 * export const welcome = (to: string, name: string) =>
 *   sendMail({ to, subject: "Welcome", text: `Hello ${name}`, html: html`<p>Hello ${name}</p>` });
 * ```
 */
export async function sendMail(mail: Mail, options?: DeliveryOptions): Promise<{ id: string }> {
  const message = await toMessage(mail, mailerOf().from, dueDate(options));
  const recipients = new Set([...message.to, ...message.cc, ...message.bcc].map(({ address }) => address));
  return enqueueDelivery([...recipients], new TextEncoder().encode(JSON.stringify(message)), options);
}

const delaySchema = zDuration();

/** Mail programs sort by `Date`, so a delayed mail must not carry the time at which it was queued. */
function dueDate({ at, delay }: DeliveryOptions = {}): Date {
  const due = new Date(at ?? Date.now() + (delaySchema.safeParse(delay).data ?? 0));
  // A bad option is left for the enqueue to refuse.
  return due.getTime() > Date.now() ? due : new Date();
}
