import { backoff } from "./backoff.ts";
import { ClientError } from "./error.ts";
import { Feed } from "./channel-subscription.ts";
import { Link } from "./socket-connection.ts";
import type { SocketStatus, Subscriber } from "./types.ts";

/** A socket that stayed open for this long was sound, so the next wait starts small again. */
const SOUND_MS = 5000;

/** Opens a socket when one is needed, and opens another for as long as there are subscriptions. */
export class Socket {
  status: SocketStatus = "idle";
  readonly watchers = new Set<(status: SocketStatus) => void>();
  readonly #open: () => WebSocket;
  readonly #headers: () => object | undefined;
  readonly #feeds = new Map<string, Feed>();
  /** The current link, and those that are finishing their calls. */
  readonly #links = new Set<Link>();
  #link: Link | undefined;
  #retry: ReturnType<typeof setTimeout> | undefined;
  #failures = 0;

  constructor(open: () => WebSocket, headers: () => object | undefined) {
    this.#headers = headers;
    this.#open = open;
  }

  link(): Link {
    if (this.#link) return this.#link;
    clearTimeout(this.#retry);
    let openedAt = Number.POSITIVE_INFINITY;
    const link: Link = new Link(this.#open(), {
      headers: this.#headers,
      onOpen: () => {
        openedAt = Date.now();
        if (link === this.#link) this.#become("open");
      },
      onNews: (frame) => {
        const news = frame.message ?? frame.presence ?? frame.gap ?? frame.unsubscribed;
        if (news && link === this.#link) this.#feeds.get(news.channel)?.hear(frame);
      },
      onEnd: () => {
        this.#links.delete(link);
        if (link !== this.#link) return;
        if (Date.now() - openedAt > SOUND_MS) this.#failures = 0;
        this.#use(undefined);
        if (this.#feeds.size > 0) this.#retry = setTimeout(() => this.link(), backoff(this.#failures++));
        this.#become(this.#feeds.size > 0 ? "offline" : "idle");
      },
    });
    this.#links.add(link);
    this.#use(link);
    // It stays offline through its retries, so that a page's notice does not flicker.
    if (this.status !== "offline") this.#become("connecting");
    return link;
  }

  subscribe(channel: string, subscriber: Subscriber): () => void {
    const link = this.link();
    const feed = this.#feeds.get(channel) ?? new Feed(channel);
    if (feed.subscribers.size === 0) feed.join(link);
    this.#feeds.set(channel, feed);
    feed.add(subscriber);
    return () => {
      if (!feed.subscribers.delete(subscriber) || feed.subscribers.size > 0) return;
      this.#feeds.delete(channel);
      feed.join(undefined);
      this.#link?.ask({ messageType: "unsubscribe", channel });
      if (this.#link || this.#feeds.size > 0) return;
      clearTimeout(this.#retry);
      this.#become("idle");
    };
  }

  reconnect(): void {
    const old = this.#link;
    this.#link = undefined;
    this.#failures = 0;
    // A stream may keep the old socket for long, and it should not keep its place in channels meanwhile.
    if (this.#feeds.size > 0) this.link();
    else this.#become("idle");
    for (const channel of this.#feeds.keys()) old?.ask({ messageType: "unsubscribe", channel });
    old?.retire();
  }

  close(): void {
    clearTimeout(this.#retry);
    this.#use(undefined);
    for (const feed of this.#feeds.values()) feed.subscribers.clear();
    this.#feeds.clear();
    const closed = new ClientError({ type: "CANCELLED", message: "The client was closed." });
    for (const link of this.#links) link.end(closed);
    this.#become("idle");
  }

  #use(link: Link | undefined): void {
    this.#link = link;
    for (const feed of this.#feeds.values()) feed.join(link);
  }

  #become(status: SocketStatus): void {
    if (status === this.status) return;
    this.status = status;
    // Later, so that a watcher that throws or closes the client finds nothing half done.
    for (const watcher of this.watchers) queueMicrotask(() => this.watchers.has(watcher) && watcher(status));
  }
}
