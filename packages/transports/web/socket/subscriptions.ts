import { callerDisconnected, ErrorType, failingAction, TypedError } from "../../../core/index.ts";
import type { Abortable } from "../stopping.ts";
import type { MessageId } from "./frames.ts";
import { errorFrame, revokedFrame, subscribedFrame, unsubscribedFrame } from "./server-frames.ts";
import { type Subscriber, Subscription } from "./subscription.ts";

interface Entry {
  readonly subscription: Subscription;
  /** The subscribe frames that wait for a decision. */
  readonly askers: Set<MessageId>;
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

  /** `refusal` is the socket's own reason to turn the frame away, if it has one. */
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
    const { subscription, askers } = entry;
    askers.add(messageId);
    this.#pending.set(messageId, {
      abort: (reason) => {
        this.#answer(askers, messageId, errorFrame(messageId, reason));
        if (askers.size === 0 && !subscription.wasAdmitted) subscription.end(reason);
      },
    });
    subscription.request();
  }

  #add(name: string, after: string | undefined): Entry | TypedError {
    const { host, wire } = this.#subscriber;
    const channel = host.channels.find(name);
    if (!channel) {
      return new TypedError({ type: ErrorType.NOT_FOUND, message: "There is no channel with this name." });
    }
    const most = host.limits.subscriptionsPerSocket;
    if (this.#entries.size >= most) {
      const message = `This socket already has ${most} subscriptions (limits.subscriptionsPerSocket).`;
      return new TypedError({ type: ErrorType.RATE_LIMITED, message });
    }
    const askers = new Set<MessageId>();
    const subscription = new Subscription(this.#subscriber, name, channel, after, {
      admitted: (standing) => {
        for (const id of askers) this.#answer(askers, id, subscribedFrame(id, name, standing));
      },
      ended: (error, requestId) => {
        this.#entries.delete(name);
        for (const id of askers) this.#answer(askers, id, errorFrame(id, error, requestId));
      },
      revoked: (error, requestId) => {
        wire.send(revokedFrame(name, error, requestId));
      },
    });
    const entry = { subscription, askers };
    this.#entries.set(name, entry);
    return entry;
  }

  #answer(askers: Set<MessageId>, messageId: MessageId, frame: string): void {
    askers.delete(messageId);
    this.#pending.delete(messageId);
    this.#subscriber.wire.send(frame);
  }

  #refuse(messageId: MessageId, name: string, error: TypedError): void {
    const { host, identity, wire } = this.#subscriber;
    const action = host.channels.find(name)?.admission ?? failingAction(error);
    const call = host.pipeline.open(action, identity.caller(), {});
    host.pipeline.refuse(call, error);
    wire.send(errorFrame(messageId, error, call.requestId));
  }

  unsubscribe(messageId: MessageId, name: string): void {
    const message = "The socket unsubscribed before it was admitted.";
    this.#entries.get(name)?.subscription.end(new TypedError({ type: ErrorType.CANCELLED, message }));
    this.#subscriber.wire.send(unsubscribedFrame(messageId, name));
  }

  reviewAll(): void {
    for (const { subscription } of this.#entries.values()) subscription.review();
  }

  endAll(): void {
    for (const { subscription } of this.#entries.values()) subscription.end(callerDisconnected());
  }
}
