import { ErrorType, TypedError } from "../../app/public.ts";
import type { SmtpServer } from "./mail-url.ts";
import { maskPassword, maskReply } from "./mask-reply.ts";
import type { Message } from "./message.ts";
import { loadNodemailer, type Nodemailer } from "./nodemailer.ts";

interface Outcome {
  accepted: string[];
  /** What the server said to each recipient that it did not take. */
  refusals: { address: string; reply: string; isTemporary: boolean }[];
}

/** The fields that nodemailer adds to its errors. */
interface SmtpError extends Error {
  code?: string | undefined;
  response?: string | undefined;
  responseCode?: number | undefined;
  recipient?: string | undefined;
  rejectedErrors?: SmtpError[] | undefined;
}

const TLS_OPTIONS: Record<SmtpServer["tls"], object> = {
  implicit: { secure: true },
  required: { secure: false, requireTLS: true },
  // On loopback plain text would do, so a self-signed certificate must do too.
  optional: { secure: false, tls: { rejectUnauthorized: false } },
  none: { secure: false, ignoreTLS: true },
};

/** Makes one attempt. It throws for a failure that concerns the whole mail. */
export async function sendOverSmtp(
  server: SmtpServer,
  message: Message,
  recipients: string[],
  signal: AbortSignal,
): Promise<Outcome> {
  const transport = await transportTo(server);
  const mask = (reply: string): string => maskReply(reply, server, message);
  const refusalsOf = (errors: SmtpError[] = []): Outcome["refusals"] =>
    errors.map((error) => ({
      address: error.recipient ?? "",
      reply: mask(error.response ?? error.message),
      isTemporary: isTemporary(error),
    }));
  try {
    const { accepted, rejectedErrors } = await transport.sendMail({
      ...mimeFields(message),
      envelope: { from: message.from.address, to: recipients },
      signal,
    });
    return { accepted, refusals: refusalsOf(rejectedErrors) };
  } catch (thrown) {
    signal.throwIfAborted();
    const error: SmtpError = thrown instanceof Error ? thrown : new Error(String(thrown));
    if (error.rejectedErrors) return { accepted: [], refusals: refusalsOf(error.rejectedErrors) };
    // Not as a cause, which would be logged with the reply unmasked.
    throw deliveryError(mask(error.message) + adviceFor(error), isTemporary(error));
  }
}

/** Connects and signs in, and sends nothing. */
export async function verifySmtp(server: SmtpServer): Promise<void> {
  await (await transportTo(server)).verify().catch((error: SmtpError) => {
    throw new Error(
      `The server at MAIL_URL cannot be used: ${maskPassword(error.message, server)}${adviceFor(error)}`,
    );
  });
}

async function transportTo(server: SmtpServer): Promise<ReturnType<Nodemailer["createTransport"]>> {
  const { createTransport } = await loadNodemailer();
  const { host, port, tls, auth } = server;
  return createTransport({
    host,
    port,
    ...TLS_OPTIONS[tls],
    ...(auth && { auth }),
    disableFileAccess: true,
    disableUrlAccess: true,
  });
}

function adviceFor({ code, responseCode }: SmtpError): string {
  return code === "ETLS" && responseCode ? ". To send without TLS, add ?tls=false to MAIL_URL" : "";
}

/** Its type decides whether the job is retried. */
export function deliveryError(reason: string, isTemporary: boolean): TypedError {
  const [type, code] = isTemporary
    ? [ErrorType.UNAVAILABLE, "MAIL_DEFERRED"]
    : [ErrorType.BAD_REQUEST, "MAIL_REFUSED"];
  return new TypedError({ type, code, message: `The mail was not sent: ${reason}` });
}

function isTemporary({ code, responseCode }: SmtpError): boolean {
  // With no reply, nodemailer itself has refused the mail, such as for the server's size limit, or the connection failed.
  return responseCode ? responseCode < 500 : code !== "EMESSAGE" && code !== "EENVELOPE";
}

/** `bcc` is left out: those recipients are only in the envelope. */
function mimeFields({
  from,
  to,
  cc,
  replyTo,
  subject,
  text,
  html,
  headers,
  messageId,
  date,
  attachments,
}: Message): object {
  return {
    ...{ from, to, cc, replyTo, subject, text, html, headers, messageId },
    date: new Date(date),
    attachments: attachments.map(({ base64, ...fields }) => ({
      ...fields,
      content: Buffer.from(base64, "base64"),
    })),
  };
}
