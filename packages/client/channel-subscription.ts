import { retryDelay } from "./backoff.ts";
import { ClientError } from "./error.ts";
import { toJson } from "./json.ts";
import type { Frame, SocketConnection } from "./socket-connection.ts";
import type { Subscriber } from "./types.ts";

/** One channel, for all who subscribe to it. It outlives sockets, and resumes after the last message. */
export class ChannelSubscription {
  readonly subscribers = new Set<Subscriber>();
  readonly #channel: string;
  #connection: SocketConnection | undefined;
  #cancel: (() => void) | undefined;
  #retry: ReturnType<typeof setTimeout> | undefined;
  #failures = 0;
  /** Whether `#connection` has confirmed it. Until then, its frames belong to an earlier subscription. */
  #isConfirmed = false;
  /** Whether there has been a time when broadcasts could not arrive. */
  #wasInterrupted = false;
  #lastId: string | undefined;
  #members: Map<string, unknown> | undefined;
  #refusal: ClientError | undefined;

  constructor(channel: string) {
    this.#channel = channel;
  }

  add(subscriber: Subscriber): void {
    this.subscribers.add(subscriber);
    if (this.#refusal) this.join(this.#connection);
    if (!this.#isConfirmed) return;
    subscriber.onSubscribed?.();
    if (this.#members) subscriber.onMembers?.([...this.#members.values()]);
  }

  /** Leaves its current socket, and subscribes on this one. */
  join(connection: SocketConnection | undefined): void {
    const channel = this.#channel;
    clearTimeout(this.#retry);
    this.#cancel?.();
    if (this.#isConfirmed || !connection) this.#wasInterrupted = true;
    this.#isConfirmed = false;
    this.#refusal = undefined;
    this.#connection = connection;
    this.#cancel = connection?.request(
      { messageType: "subscribe", channel, after: this.#lastId },
      (frame) => {
        if (frame instanceof ClientError) return;
        if (!frame.subscribed) return this.#handleError(frame);
        const { id, gap, members } = frame.subscribed;
        const hasGap = gap || (this.#wasInterrupted && !this.#lastId);
        this.#isConfirmed = true;
        this.#failures = 0;
        this.#lastId = id;
        this.#members = members && new Map();
        this.#notify((each) => each.onSubscribed?.());
        this.#changeMembers(members ?? [], []);
        if (hasGap) this.#notify((each) => each.onGap?.());
      },
    );
  }

  onPush(frame: Frame): void {
    if (!this.#isConfirmed) return;
    const { message, presence, gap } = frame;
    this.#lastId = (message ?? gap)?.id ?? this.#lastId;
    if (message) this.#notify((each) => each.onMessage?.(message.message));
    else if (presence) this.#changeMembers(presence.joined, presence.left);
    else if (gap) this.#notify((each) => each.onGap?.());
    else this.#handleError(frame);
  }

  #handleError({ error }: Frame): void {
    if (!error) return;
    this.#isConfirmed = false;
    this.#wasInterrupted = true;
    this.#members = undefined;
    const delay = retryDelay(error, this.#failures);
    if (delay) {
      this.#failures++;
      this.#retry = setTimeout(() => this.join(this.#connection), delay);
    }
    const refusal = new ClientError(error);
    this.#refusal = refusal;
    this.#notify((each) => each.onError?.(refusal));
  }

  #changeMembers(joined: unknown[], left: unknown[]): void {
    const members = this.#members;
    if (!members) return;
    for (const member of joined) members.set(toJson(member), member);
    for (const member of left) members.delete(toJson(member));
    this.#notify((each) => each.onMembers?.([...members.values()]));
  }

  #notify(callback: (subscriber: Subscriber) => void): void {
    for (const subscriber of [...this.subscribers]) {
      // Each in a task of its own, so that one that throws is reported and does not affect the others.
      queueMicrotask(() => this.subscribers.has(subscriber) && callback(subscriber));
    }
  }
}
