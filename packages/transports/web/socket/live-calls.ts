import type { LiveSubscription, TypedError } from "../../../core/index.ts";
import type { Abortable, Shutdown } from "../shutdown.ts";
import type { Frame, MessageId } from "./frames.ts";
import { errorFrame, resultFrame } from "./server-frames.ts";
import type { Subscriber } from "./subscriber.ts";

/** The live actions that one socket follows. */
export class LiveCalls {
  readonly #socket: Subscriber;
  readonly #shutdown: Shutdown;
  readonly #pending: Map<MessageId, Abortable>;
  readonly #subscriptions = new Set<LiveSubscription>();

  constructor(socket: Subscriber, shutdown: Shutdown, pending: Map<MessageId, Abortable>) {
    this.#socket = socket;
    this.#shutdown = shutdown;
    this.#pending = pending;
  }

  get size(): number {
    return this.#subscriptions.size;
  }

  /** `refusal` is the socket's own reason to reject the frame, if it has one. */
  start(frame: Frame & { messageType: "live" }, refusal: TypedError | undefined): void {
    const { messageId, params: json } = frame;
    const { host, identity, writer } = this.#socket;
    const action = host.registry.find(frame.action, "websocket");
    if (refusal) {
      const call = host.pipeline.open(action, identity.caller(), {});
      host.pipeline.refuse(call, refusal);
      writer.send(errorFrame(messageId, refusal, call.requestId));
      return;
    }
    let stopWaiting: AbortController | undefined;
    const subscription = host.live.subscribe(
      action,
      { json },
      {
        caller: () => identity.caller(),
        send: (result) => writer.send(resultFrame(messageId, result)),
        waitForRoom() {
          if (writer.hasRoom) return undefined;
          stopWaiting ??= new AbortController();
          return writer.waitForRoom(stopWaiting.signal);
        },
        ended: (error, requestId) => {
          stopWaiting?.abort();
          this.#subscriptions.delete(subscription);
          this.#pending.delete(messageId);
          this.#shutdown.subscriptions.delete(subscription);
          writer.send(errorFrame(messageId, error, requestId));
        },
      },
    );
    this.#subscriptions.add(subscription);
    this.#pending.set(messageId, subscription);
    this.#shutdown.subscriptions.add(subscription);
  }

  credentialsChanged(): void {
    for (const subscription of this.#subscriptions) subscription.identifyAgain();
  }
}
