import { z } from "zod";
import { ErrorType, TypedError } from "../../app/public.ts";
import { type Address, type Mailbox, mailboxSchema, oneLine, shortLine } from "./address.ts";
import { type Html, Markup } from "./html.ts";

interface Attachment {
  filename: string;
  /**
   * The data itself. Text is never taken for a path or a URL: for a file, pass `Bun.file(path)`.
   *
   * It may be text, bytes, a `Blob`, or a stream such as `await readFile(id)`.
   */
  content: string | Uint8Array | Blob | ReadableStream<Uint8Array>;
  /** By default, that of the `Blob` or of the file name's extension. */
  contentType?: string | undefined;
  /** Makes it an inline image, for `<img src="cid:…">`. */
  cid?: string | undefined;
}

/** What `sendMail` takes. It needs a recipient, and `text` or `html`. */
export interface Mail {
  /** By default, the plugin's `from`. */
  from?: Address | undefined;
  /**
   * One address or a list.
   *
   * The same goes for `cc`, `bcc` and `replyTo`.
   */
  to?: Address | readonly Address[] | undefined;
  cc?: Address | readonly Address[] | undefined;
  bcc?: Address | readonly Address[] | undefined;
  replyTo?: Address | readonly Address[] | undefined;
  /**
   * Cut at 400 characters.
   *
   * Line breaks become spaces. The same rules apply to the names in addresses.
   */
  subject: string;
  text?: string | undefined;
  html?: Html | undefined;
  attachments?: readonly Attachment[] | undefined;
  /** Further headers, such as `List-Unsubscribe`. */
  headers?: Readonly<Record<string, string>> | undefined;
}

/** A checked mail, as JSON. Queued jobs and the inbox hold this form, so it may only gain optional fields. */
export interface Message {
  messageId: string;
  date: string;
  from: Mailbox;
  to: Mailbox[];
  cc: Mailbox[];
  bcc: Mailbox[];
  replyTo: Mailbox[];
  subject: string;
  text?: string | undefined;
  html?: string | undefined;
  attachments: { filename: string; contentType: string; cid?: string | undefined; base64: string }[];
  headers: Record<string, string>;
}

/** As Base64 this is about 25 MB, which is the most that the large providers take. */
const MAX_BYTES = 18 * 1024 * 1024;
const OWN_HEADERS =
  /^(from|sender|to|cc|bcc|reply-to|subject|date|message-id|mime-version|return-path|content-(?!language$).*|resent-.*)$/i;
const MEDIA_TYPE = /^(?!multipart\/)[\w.+-]+\/[\w.+-]+(; ?[\w-]+=[\w.+-]+)*$/i;

const mailboxesSchema = z.preprocess(
  (given) => (given === undefined ? [] : [given].flat()),
  z.array(mailboxSchema),
);

const attachmentSchema = z.strictObject({
  filename: z
    .string()
    .transform((name) => oneLine(name).replace(/[/\\]/g, "_"))
    .pipe(z.string().min(1).max(255)),
  content: z.union(
    [z.string(), z.instanceof(Uint8Array), z.instanceof(Blob), z.instanceof(ReadableStream)],
    "Expected text, bytes, a Blob or a stream. For a file, pass Bun.file(path)",
  ),
  contentType: z.string().regex(MEDIA_TYPE, 'Expected a type such as "application/pdf"').optional(),
  cid: z
    .string()
    .regex(/^[\w.@-]{1,200}$/, "Expected letters, digits, and any of . @ _ -")
    .optional(),
});

const headersSchema = z.record(z.string(), z.string().transform(oneLine)).superRefine((headers, context) => {
  for (const [name, value] of Object.entries(headers)) {
    if (!/^[a-z][a-z\d-]{0,75}$/i.test(name)) context.addIssue("A header's name is letters, digits and -");
    else if (OWN_HEADERS.test(name)) context.addIssue(`${name} is set from the mail's other fields`);
    else if (value.split(" ").some((word) => word.length > 900))
      context.addIssue(`${name} has over 900 characters with no space, and cannot be folded`);
  }
});

const mailSchema = z
  .strictObject({
    from: mailboxSchema.optional(),
    to: mailboxesSchema,
    cc: mailboxesSchema,
    bcc: mailboxesSchema,
    replyTo: mailboxesSchema,
    subject: z.string().transform(shortLine),
    text: z.string().optional(),
    html: z
      .instanceof(Markup, {
        error: "Expected html`…`, which escapes its values. For markup that you trust, use html.raw(text)",
      })
      .transform(String)
      .optional(),
    attachments: z.array(attachmentSchema).default([]),
    headers: headersSchema.default({}),
  })
  .refine(({ to, cc, bcc }) => to.length + cc.length + bcc.length > 0, {
    path: ["to"],
    error: "Expected at least one recipient",
  })
  .refine(({ text, html }) => text !== undefined || html !== undefined, {
    path: ["text"],
    error: "Expected text or html",
  });

/** Checks a mail, reads its attachments, and fixes the `Message-ID` and `Date` that every attempt will carry. */
export async function toMessage(mail: Mail, defaultFrom: Mailbox, date: Date): Promise<Message> {
  const { data, error } = mailSchema.safeParse(mail);
  if (error) throw invalid(error.issues[0]?.path.join("."), error.issues[0]?.message);
  const { from = defaultFrom, attachments, ...fields } = data;
  // Version 7 ids ascend, which gives the inbox its order.
  const messageId = `<${Bun.randomUUIDv7()}@${from.address.split("@")[1]}>`;
  const message: Message = { ...fields, messageId, date: date.toISOString(), from, attachments: [] };

  let bytesLeft = MAX_BYTES - Buffer.byteLength(fields.text ?? "") - Buffer.byteLength(fields.html ?? "");
  for (const { content, filename, contentType, cid } of attachments) {
    const blob = await toBlob(content, bytesLeft);
    // A file in S3 has no size until it is read.
    const bytes = blob.size > bytesLeft ? undefined : await blob.bytes();
    bytesLeft -= bytes?.length ?? blob.size;
    if (!bytes || bytesLeft < 0) break;
    const base64 = bytes.toBase64();
    message.attachments.push({ filename, contentType: contentType ?? typeOf(blob, filename), cid, base64 });
  }
  if (bytesLeft < 0) throw invalid("", "Its body and attachments are over 18 MiB. Send a link instead");
  return message;
}

/** A stream is read only until it is over `maxBytes`. */
async function toBlob(
  content: Attachment["content"] | ReadableStream<unknown>,
  maxBytes: number,
): Promise<Blob> {
  if (content instanceof Blob) return content;
  if (!(content instanceof ReadableStream)) return new Blob([Buffer.from(content)]);
  const chunks: Buffer<ArrayBuffer>[] = [];
  let size = 0;
  for await (const chunk of content) {
    if (!(chunk instanceof Uint8Array)) throw invalid("attachments", "A stream must yield bytes");
    chunks.push(Buffer.from(chunk));
    size += chunk.length;
    if (size > maxBytes) break;
  }
  return new Blob(chunks);
}

function typeOf(blob: Blob, filename: string): string {
  // Bun.file reads nothing here: it looks the type up by the extension.
  return MEDIA_TYPE.test(blob.type)
    ? blob.type
    : Bun.file(`a${/\.\w+$/.exec(filename.toLowerCase())?.[0] ?? ""}`).type;
}

function invalid(field: string | undefined, problem: string | undefined): TypedError {
  return new TypedError({
    type: ErrorType.VALIDATION,
    message: `The mail cannot be sent. ${field ? `${field}: ` : ""}${problem}.`,
  });
}
