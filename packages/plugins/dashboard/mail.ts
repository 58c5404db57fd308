import { z } from "zod";
import { ErrorType, type PluginHost, TypedError } from "../../app/public.ts";
import type { Mail, MailRow } from "./api-types.ts";
import type { EndpointContext } from "./endpoint-context.ts";
import { frameResponse } from "./mail-frame.ts";

type StoredMail = Omit<Mail, "attachments" | "frameTicket"> & {
  html?: string;
  attachments: { filename: string; contentType: string; cid?: string; base64: string }[];
};

/** What `nuncio/mail` offers under the symbol `nuncio.inbox`. */
interface Inbox {
  list(): Promise<MailRow[]>;
  get(id: string): Promise<StoredMail | undefined>;
}

const TICKET_TTL_MS = 10 * 60_000;
const ticketSchema = z.strictObject({ mailFrame: z.string(), expiresAt: z.number() });

/** Undefined without the mail plugin, and where mail goes to a server. */
export function findInbox(host: PluginHost): Inbox | undefined {
  const offers = host.config.plugins.map((plugin) => Reflect.get(plugin, Symbol.for("nuncio.inbox")));
  return offers.find(Boolean)?.(host);
}

export async function mails({ host }: EndpointContext): Promise<MailRow[]> {
  const inbox = findInbox(host);
  if (!inbox)
    throw notFound("There is no inbox. It needs the mail plugin, outside production and with no MAIL_URL.");
  return inbox.list();
}

export async function mail({ host, params: { id = "" } }: EndpointContext): Promise<Mail> {
  const { html, attachments, ...fields } = await requireMail(host, id);
  const ticket: z.output<typeof ticketSchema> = { mailFrame: id, expiresAt: Date.now() + TICKET_TTL_MS };
  return {
    ...fields,
    attachments: attachments.map(({ filename, contentType, base64 }) => ({
      filename,
      contentType,
      size: Buffer.byteLength(base64, "base64"),
    })),
    frameTicket: html === undefined ? undefined : host.cipher.encrypt(JSON.stringify(ticket)),
  };
}

export async function attachment({ host, params: { id = "", index } }: EndpointContext): Promise<Response> {
  const found = (await requireMail(host, id)).attachments[Number(index)];
  if (!found) throw notFound("The mail has no such attachment.");
  // Never with its own type, since an attached page would run in the app's origin.
  const headers = { "content-type": "application/octet-stream", "content-disposition": "attachment" };
  return new Response(Buffer.from(found.base64, "base64"), { headers });
}

/** A frame cannot send the visitor's bearer token, so it shows a ticket that `mail` gave to someone who was let in. */
export async function serveMailFrame(host: PluginHost, request: Request): Promise<Response> {
  const ticket = await Promise.try(() =>
    ticketSchema.parse(
      JSON.parse(host.cipher.decrypt(new URL(request.url).searchParams.get("ticket") ?? "")),
    ),
  ).catch(() => undefined);
  if (!ticket || ticket.expiresAt < Date.now()) throw notFound("This link has expired. Open the mail again.");
  const { html = "", attachments } = await requireMail(host, ticket.mailFrame);
  return frameResponse(html, attachments);
}

async function requireMail(host: PluginHost, id: string): Promise<StoredMail> {
  const found = await findInbox(host)?.get(id);
  if (!found) throw notFound("There is no such mail. The inbox keeps only the newest.");
  return found;
}

function notFound(message: string): TypedError {
  return new TypedError({ type: ErrorType.NOT_FOUND, message });
}
