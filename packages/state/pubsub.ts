import { ErrorType, isRecord, type Logger, TypedError, toJson } from "../core/index.ts";
import type { Outbox } from "../db/index.ts";
import { channelNameProblem } from "./channels.ts";
import type { Bus } from "./stores.ts";

/** What a node hears from all nodes, itself included, in order. */
export interface PubSubListener {
  /** `json` is the message, already encoded. */
  broadcast(channel: string, json: string): void;
  /** A session's data changed, or it ended. */
  sessionChanged(id: string): void;
  /** The connection to the store was lost and is back. Anything may have been missed in between. */
  resumed(): void;
}

/** A line of JSON that says what follows, then the message as it will be sent. `v` is the format's version. */
type Header = { v: 1; channel: string } | { v: 1; session: string };

export class PubSub {
  readonly #bus: Bus;
  readonly #send: (texts: string[]) => Promise<void>;
  readonly #logger: Logger;

  constructor(bus: Bus, outbox: Outbox, logger: Logger) {
    this.#bus = bus;
    this.#send = outbox.carrier<string>("broadcast", (texts) => bus.publish(texts));
    this.#logger = logger;
  }

  /** Inside a transaction, it is sent only after the commit. */
  async broadcast(channel: string, message: unknown): Promise<void> {
    const problem = channelNameProblem(channel);
    if (problem) throw new TypedError({ type: ErrorType.VALIDATION, key: "channel", message: problem });
    await this.#send([encode({ v: 1, channel }, toJson(message))]);
  }

  announceSessionChange(id: string): Promise<void> {
    return this.#bus.publish([encode({ v: 1, session: id }, "")]);
  }

  listen(listener: PubSubListener): Promise<void> {
    const hear = (text: string): void => {
      try {
        deliver(text, listener);
      } catch (err) {
        this.#logger.error({ err }, "A broadcast could not be delivered");
      }
    };
    return this.#bus.listen(hear, () => listener.resumed());
  }
}

function encode(header: Header, body: string): string {
  return `${JSON.stringify(header)}\n${body}`;
}

function deliver(text: string, listener: PubSubListener): void {
  const end = text.indexOf("\n");
  const header: unknown = JSON.parse(text.slice(0, end));
  if (!isRecord(header) || header["v"] !== 1) return;
  if (typeof header["channel"] === "string") listener.broadcast(header["channel"], text.slice(end + 1));
  if (typeof header["session"] === "string") listener.sessionChanged(header["session"]);
}
