import { z } from "zod";
import {
  type Action,
  type ActionParams,
  api,
  type Connection,
  type Duration,
  type EnqueueOptions,
  secret,
  TypedError,
} from "../../app/public.ts";
import { Inbox } from "./inbox.ts";
import { readMailUrl } from "./mail-url.ts";
import { mailerOf } from "./mailer.ts";
import type { Message } from "./message.ts";
import { deliveryError, sendOverSmtp } from "./smtp.ts";

export type DeliveryOptions = Omit<EnqueueOptions<Duration>, "as">;

/** With the default backoff, they span about a day. */
const ATTEMPTS = 35;
const DEFERRED_DELAY = "1m";

/** One mail's job. It has no `web`, `websocket` or `mcp`, so it is not on the network. */
export class Delivery implements Action {
  name = "nuncio:mail";
  description = "Delivers a mail that sendMail queued.";
  task = { queue: "mail", attempts: ATTEMPTS };
  // The message is JSON as bytes. A secret that is text is also stored a second time, and searched for in every log line.
  inputs = z.object({ recipients: z.array(z.string()), message: secret(z.instanceof(Uint8Array)) });
  middleware = [{ guard: isJob }];

  async run({ recipients, message }: ActionParams<Delivery>, connection: Connection): Promise<object> {
    try {
      return await deliver(recipients, message, connection);
    } catch (error) {
      // The call's own line is only at the level `info`, as for any error that is not retried.
      if (error instanceof TypedError && error.code === "MAIL_REFUSED") {
        connection.log.warn({ reason: error.message }, "A mail was refused, and will not be tried again");
      }
      throw error;
    }
  }
}

async function deliver(recipients: string[], json: Uint8Array, { signal, log }: Connection): Promise<object> {
  const { host } = mailerOf();
  const message: Message = JSON.parse(new TextDecoder().decode(json));
  const { messageId } = message;
  const server = readMailUrl(host);
  if (!server) {
    await new Inbox(host, api.db.db).add(message);
    return { messageId, accepted: recipients };
  }

  const { accepted, refusals } = await sendOverSmtp(server, message, recipients, signal);
  if (refusals.length === 0) return { messageId, accepted };
  const deferred = refusals.filter(({ isTemporary }) => isTemporary).map(({ address }) => address);
  const replies = refusals.map(({ address, reply }) => `${address}: ${reply}`);
  const isSameForAll =
    accepted.length === 0 && (deferred.length === 0 || deferred.length === refusals.length);
  if (isSameForAll) {
    throw deliveryError(replies.join("; "), deferred.length > 0);
  }
  // A retry of this job would reach everyone again, so those who were deferred get a job of their own.
  const next =
    deferred.length > 0 ? await enqueueDelivery(deferred, json, { delay: DEFERRED_DELAY }) : undefined;
  log.warn({ messageId, replies, retryJob: next?.id }, "The mail server refused some recipients");
  return { messageId, accepted, refused: replies, retryJob: next?.id };
}

export function enqueueDelivery(
  recipients: string[],
  message: Uint8Array,
  options?: DeliveryOptions,
): Promise<{ id: string }> {
  // An app's generated types may not list this action, and its inputs are checked at run time.
  return api.actions.enqueue<string>("nuncio:mail" as never, { recipients, message } as never, options);
}

function isJob({ type }: Connection): boolean {
  return type === "task";
}
