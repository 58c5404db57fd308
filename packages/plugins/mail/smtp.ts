import { ErrorType, TypedError } from "../../app/public.ts";
import type { SmtpServer } from "./mail-url.ts";
import type { Message } from "./message.ts";
import { loadNodemailer } from "./nodemailer.ts";

/** What the server said to a recipient that it did not take. */
interface Refusal {
  address: string;
  reply: string;
  isTemporary: boolean;
}

/** The fields that nodemailer adds to its errors. */
interface SmtpError extends Error {
  code?: string | undefined;
  response?: string | undefined;
  responseCode?: number | undefined;
  recipient?: string | undefined;
  rejectedErrors?: SmtpError[] | undefined;
}

/** Makes one attempt. A failure that concerns the whole mail is thrown, as a type that is retried only if it is temporary. */
export async function sendOverSmtp(
  server: SmtpServer,
  message: Message,
  recipients: string[],
  signal: AbortSignal,
): Promise<{ accepted: string[]; refusals: Refusal[] }> {
  const { createTransport } = await loadNodemailer();
  const transport = createTransport({
    host: server.host,
    port: server.port,
    secure: server.tls === "implicit",
    requireTLS: server.tls === "starttls",
    ...(server.auth && { auth: server.auth }),
    disableFileAccess: true,
    disableUrlAccess: true,
  });
  const { from, to, cc, replyTo, subject, text, html, headers, messageId } = message;
  const refusalsOf = (errors: SmtpError[] = []): Refusal[] =>
    errors.map((error) => ({
      address: error.recipient ?? "",
      reply: error.response ?? error.message,
      isTemporary: isTemporary(error),
    }));
  try {
    const { accepted, rejectedErrors } = await transport.sendMail({
      ...{ from, to, cc, replyTo, subject, text, html, headers, messageId, signal },
      date: new Date(message.date),
      envelope: { from: from.address, to: recipients },
      attachments: message.attachments.map(({ base64, ...fields }) => ({
        ...fields,
        content: Buffer.from(base64, "base64"),
      })),
    });
    return { accepted, refusals: refusalsOf(rejectedErrors) };
  } catch (thrown) {
    const error: SmtpError = thrown instanceof Error ? thrown : new Error(String(thrown));
    if (error.rejectedErrors) return { accepted: [], refusals: refusalsOf(error.rejectedErrors) };
    const type = isTemporary(error) ? ErrorType.UNAVAILABLE : ErrorType.VALIDATION;
    throw new TypedError({ type, message: `The mail was not sent: ${error.message}` });
  }
}

function isTemporary({ responseCode = 0 }: SmtpError): boolean {
  return responseCode < 500;
}
