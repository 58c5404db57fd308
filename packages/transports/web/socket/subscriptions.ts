import { callerDisconnected, ErrorType, failingAction, TypedError } from "../../../core/index.ts";
import type { Abortable } from "../shutdown.ts";
import type { MessageId } from "./frames.ts";
import { errorFrame, revokedFrame, subscribedFrame, unsubscribedFrame } from "./server-frames.ts";
import type { Subscriber } from "./subscriber.ts";
import { Subscription } from "./subscription.ts";

interface Entry {
  readonly subscription: Subscription;
  /** The subscribe frames that wait for a decision. */
  readonly waitingIds: Set<MessageId>;
}

/** One socket's subscriptions, and the frames that tell it about them. */
export class Subscriptions {
  readonly #subscriber: Subscriber;
  readonly #pending: Map<MessageId, Abortable>;
  readonly #entries = new Map<string, Entry>();

  constructor(subscriber: Subscriber, pending: Map<MessageId, Abortable>) {
    this.#subscriber = subscriber;
    this.#pending = pending;
  }

  get size(): number {
    return this.#entries.size;
  }

  /** `refusal` is the socket's own reason to reject the frame, if it has one. */
  subscribe(
    messageId: MessageId,
    name: string,
    after: string | undefined,
    refusal: TypedError | undefined,
  ): void {
    const entry = refusal ?? this.#entries.get(name) ?? this.#add(name, after);
    if (entry instanceof TypedError) {
      this.#refuse(messageId, name, entry);
      return;
    }
    const { subscription, waitingIds } = entry;
    waitingIds.add(messageId);
    this.#pending.set(messageId, {
      abort: (reason) => {
        this.#answer(waitingIds, messageId, errorFrame(messageId, reason));
        if (waitingIds.size === 0 && !subscription.wasAccepted) subscription.end(reason);
      },
    });
    subscription.request();
  }

  #add(name: string, after: string | undefined): Entry | TypedError {
    const { host, writer } = this.#subscriber;
    const channel = host.channels.find(name);
    if (!channel) {
      return new TypedError({ type: ErrorType.NOT_FOUND, message: "There is no channel with this name." });
    }
    const tooMany = this.#subscriber.checkSubscriptionLimit();
    if (tooMany) return tooMany;
    const waitingIds = new Set<MessageId>();
    const subscription = new Subscription(this.#subscriber, name, channel, after, {
      accepted: (snapshot) => {
        for (const id of waitingIds) this.#answer(waitingIds, id, subscribedFrame(id, name, snapshot));
      },
      ended: (error, requestId) => {
        this.#entries.delete(name);
        for (const id of waitingIds) this.#answer(waitingIds, id, errorFrame(id, error, requestId));
      },
      revoked: (error, requestId) => {
        writer.send(revokedFrame(name, error, requestId));
      },
    });
    const entry = { subscription, waitingIds };
    this.#entries.set(name, entry);
    return entry;
  }

  #answer(waitingIds: Set<MessageId>, messageId: MessageId, frame: string): void {
    waitingIds.delete(messageId);
    this.#pending.delete(messageId);
    this.#subscriber.writer.send(frame);
  }

  #refuse(messageId: MessageId, name: string, error: TypedError): void {
    const { host, identity, writer } = this.#subscriber;
    const action = host.channels.find(name)?.subscribeAction ?? failingAction(error);
    const call = host.pipeline.open(action, identity.caller(), {});
    host.pipeline.refuse(call, error);
    writer.send(errorFrame(messageId, error, call.requestId));
  }

  unsubscribe(messageId: MessageId, name: string): void {
    const message = "The socket unsubscribed before it was admitted.";
    this.#entries.get(name)?.subscription.end(new TypedError({ type: ErrorType.CANCELLED, message }));
    this.#subscriber.writer.send(unsubscribedFrame(messageId, name));
  }

  recheckAccess(): void {
    for (const { subscription } of this.#entries.values()) subscription.recheckAccess();
  }

  endAll(): void {
    for (const { subscription } of this.#entries.values()) subscription.end(callerDisconnected());
  }
}
