import { backoff } from "./backoff.ts";
import { ChannelSubscription } from "./channel-subscription.ts";
import { ClientError } from "./error.ts";
import { SocketConnection } from "./socket-connection.ts";
import type { SocketStatus, Subscriber } from "./types.ts";

/** A socket that stayed open for this long was stable, so the backoff starts again from its minimum. */
const STABLE_AFTER_MS = 5000;

/** To a channel or to a live action. */
interface Subscription {
  /** Leaves its current socket, and subscribes on this one. */
  join(connection: SocketConnection | undefined): void;
}

/** Opens a socket when one is needed, and opens another for as long as there are subscriptions. */
export class ReconnectingSocket {
  status: SocketStatus = "idle";
  readonly watchers = new Set<(status: SocketStatus) => void>();
  readonly #open: () => WebSocket;
  readonly #headers: () => object | undefined;
  readonly #subscriptions = new Set<Subscription>();
  readonly #channels = new Map<string, ChannelSubscription>();
  /** The current link, and those that are finishing their calls. */
  readonly #connections = new Set<SocketConnection>();
  #connection: SocketConnection | undefined;
  #retry: ReturnType<typeof setTimeout> | undefined;
  #failures = 0;

  constructor(open: () => WebSocket, headers: () => object | undefined) {
    this.#headers = headers;
    this.#open = open;
  }

  connect(): SocketConnection {
    if (this.#connection) return this.#connection;
    clearTimeout(this.#retry);
    let openedAt = Number.POSITIVE_INFINITY;
    const connection: SocketConnection = new SocketConnection(this.#open(), {
      headers: this.#headers,
      onOpen: () => {
        openedAt = Date.now();
        if (connection === this.#connection) this.#setStatus("open");
      },
      onPush: (frame) => {
        const push = frame.message ?? frame.presence ?? frame.gap ?? frame.unsubscribed;
        if (push && connection === this.#connection) this.#channels.get(push.channel)?.onPush(frame);
      },
      onEnd: () => {
        this.#connections.delete(connection);
        if (connection !== this.#connection) return;
        if (Date.now() - openedAt > STABLE_AFTER_MS) this.#failures = 0;
        this.#use(undefined);
        if (this.#subscriptions.size > 0)
          this.#retry = setTimeout(() => this.connect(), backoff(this.#failures++));
        this.#setStatus(this.#subscriptions.size > 0 ? "offline" : "idle");
      },
    });
    this.#connections.add(connection);
    this.#use(connection);
    // It stays offline through its retries, so that a page's notice does not flicker.
    if (this.status !== "offline") this.#setStatus("connecting");
    return connection;
  }

  subscribe(channel: string, subscriber: Subscriber): () => void {
    this.connect();
    const subscription = this.#channels.get(channel) ?? new ChannelSubscription(channel);
    if (subscription.subscribers.size === 0) this.add(subscription);
    this.#channels.set(channel, subscription);
    subscription.add(subscriber);
    return () => {
      if (!subscription.subscribers.delete(subscriber) || subscription.subscribers.size > 0) return;
      this.#channels.delete(channel);
      this.remove(subscription);
      this.#connection?.request({ messageType: "unsubscribe", channel });
    };
  }

  add(subscription: Subscription): void {
    subscription.join(this.connect());
    this.#subscriptions.add(subscription);
  }

  remove(subscription: Subscription): void {
    this.#subscriptions.delete(subscription);
    subscription.join(undefined);
    if (this.#connection || this.#subscriptions.size > 0) return;
    clearTimeout(this.#retry);
    this.#setStatus("idle");
  }

  reconnect(): void {
    const old = this.#connection;
    this.#connection = undefined;
    this.#failures = 0;
    // A stream may keep the old socket for long, and it should not keep its place in channels meanwhile.
    if (this.#subscriptions.size > 0) this.connect();
    else this.#setStatus("idle");
    for (const channel of this.#channels.keys()) old?.request({ messageType: "unsubscribe", channel });
    old?.drain();
  }

  close(): void {
    clearTimeout(this.#retry);
    this.#connection = undefined;
    const closed = new ClientError({ type: "CANCELLED", message: "The client was closed." });
    for (const connection of this.#connections) connection.end(closed);
    this.#use(undefined);
    for (const subscription of this.#channels.values()) subscription.subscribers.clear();
    this.#channels.clear();
    this.#subscriptions.clear();
    this.#setStatus("idle");
  }

  #use(connection: SocketConnection | undefined): void {
    this.#connection = connection;
    for (const subscription of this.#subscriptions) subscription.join(connection);
  }

  #setStatus(status: SocketStatus): void {
    if (status === this.status) return;
    this.status = status;
    // Later, so that a watcher that throws or closes the client finds nothing half done.
    for (const watcher of this.watchers) queueMicrotask(() => this.watchers.has(watcher) && watcher(status));
  }
}
