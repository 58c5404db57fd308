import { backoff } from "./backoff.ts";
import { ClientError } from "./error.ts";
import type { Frame, Link } from "./socket-connection.ts";
import type { Subscriber } from "./types.ts";
import { toJson } from "./json.ts";

/** One channel, for all who subscribe to it. It outlives sockets, and knows where to go on from. */
export class Feed {
  readonly subscribers = new Set<Subscriber>();
  readonly #channel: string;
  #link: Link | undefined;
  #cancel: (() => void) | undefined;
  #retry: ReturnType<typeof setTimeout> | undefined;
  #failures = 0;
  /** Whether `#link` has confirmed it. Until then, its frames belong to an earlier subscription. */
  #isLive = false;
  /** Whether there has been a time when broadcasts could not arrive. */
  #hasLapsed = false;
  #lastId: string | undefined;
  #members: Map<string, unknown> | undefined;
  #refusal: ClientError | undefined;

  constructor(channel: string) {
    this.#channel = channel;
  }

  add(subscriber: Subscriber): void {
    this.subscribers.add(subscriber);
    if (this.#refusal) this.join(this.#link);
    if (!this.#isLive) return;
    subscriber.onSubscribed?.();
    if (this.#members) subscriber.onMembers?.([...this.#members.values()]);
  }

  /** Leaves the socket that it is on, and subscribes on this one. */
  join(link: Link | undefined): void {
    const channel = this.#channel;
    clearTimeout(this.#retry);
    this.#cancel?.();
    if (this.#isLive || !link) this.#hasLapsed = true;
    this.#isLive = false;
    this.#refusal = undefined;
    this.#link = link;
    this.#cancel = link?.ask({ messageType: "subscribe", channel, after: this.#lastId }, (frame) => {
      if (frame instanceof ClientError) return;
      if (!frame.subscribed) return this.#refused(frame);
      const { id, gap, members } = frame.subscribed;
      const hasGap = gap || (this.#hasLapsed && !this.#lastId);
      this.#isLive = true;
      this.#failures = 0;
      this.#lastId = id;
      this.#members = members && new Map();
      this.#tell((each) => each.onSubscribed?.());
      this.#changeMembers(members ?? [], []);
      if (hasGap) this.#tell((each) => each.onGap?.());
    });
  }

  hear(frame: Frame): void {
    if (!this.#isLive) return;
    const { message, presence, gap } = frame;
    this.#lastId = (message ?? gap)?.id ?? this.#lastId;
    if (message) this.#tell((each) => each.onMessage?.(message.message));
    else if (presence) this.#changeMembers(presence.joined, presence.left);
    else if (gap) this.#tell((each) => each.onGap?.());
    else this.#refused(frame);
  }

  #refused({ error }: Frame): void {
    if (!error) return;
    this.#isLive = false;
    this.#hasLapsed = true;
    this.#members = undefined;
    if (
      /^(UNAVAILABLE|TIMEOUT|INTERNAL)$/.test(error.type) ||
      error.retryAfter ||
      error.code === "expired_token"
    ) {
      const wait = backoff(this.#failures++) + (error.retryAfter ?? 0) * 1000;
      this.#retry = setTimeout(() => this.join(this.#link), wait);
    }
    const refusal = new ClientError(error);
    this.#refusal = refusal;
    this.#tell((each) => each.onError?.(refusal));
  }

  #changeMembers(joined: unknown[], left: unknown[]): void {
    const members = this.#members;
    if (!members) return;
    for (const member of joined) members.set(toJson(member), member);
    for (const member of left) members.delete(toJson(member));
    this.#tell((each) => each.onMembers?.([...members.values()]));
  }

  #tell(notify: (subscriber: Subscriber) => void): void {
    for (const subscriber of [...this.subscribers]) {
      // Each in a task of its own, so that one that throws is reported and keeps nothing from the others.
      queueMicrotask(() => this.subscribers.has(subscriber) && notify(subscriber));
    }
  }
}
