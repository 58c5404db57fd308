import {
  type Call,
  ErrorType,
  MAX_TIMER_MS,
  outsideScope,
  type Session,
  type Tenant,
  TypedError,
} from "../../../core/index.ts";
import { type PreparedChannel, type Topic, topicOf } from "../../../stores/state/index.ts";
import type { WebHost } from "../host.ts";
import type { Link } from "./cursor.ts";
import { Feed } from "./feed.ts";
import type { Identity } from "./identity.ts";
import { gapFrame, type Standing } from "./server-frames.ts";
import type { Wire } from "./socket-writer.ts";
import type { Topics, Watcher } from "./topics.ts";

export interface Subscriber {
  readonly host: WebHost;
  readonly topics: Topics;
  readonly wire: Wire;
  readonly identity: Identity;
}

interface Listener {
  /** Comes before any broadcast. */
  admitted(standing: Standing): void;
  ended(error: TypedError, requestId: string | undefined): void;
  /** It had been admitted, and has ended without the client asking. */
  revoked(error: TypedError, requestId: string | undefined): void;
}

/** A store that has only just come back may fail once more, which is no reason to end a subscription. */
const RETRIES = 5;
const PAUSE = 500;

/**
 * One socket's place on one channel. Whenever its right to be there is in doubt it leaves Bun's topic,
 * and its broadcasts are held until the guards have decided: none leaks, and none is lost.
 */
export class Subscription implements Watcher {
  readonly channel: string;
  /** Final once it has been admitted: until then its tenant is not known. */
  topic: Topic;
  wasAdmitted = false;
  readonly #subscriber: Subscriber;
  readonly #prepared: PreparedChannel;
  readonly #listener: Listener;
  readonly #after: string | undefined;
  #feed: Feed;
  #state: "new" | "deciding" | "joined" | "ended" = "new";
  #call: Call | undefined;
  /** Whether something has happened that the decision under way may not have seen. */
  #isStale = false;
  #changedSessions: Set<string> | undefined;
  #expiry: Timer | undefined;

  constructor(
    subscriber: Subscriber,
    channel: string,
    prepared: PreparedChannel,
    after: string | undefined,
    listener: Listener,
  ) {
    this.channel = channel;
    this.#subscriber = subscriber;
    this.#prepared = prepared;
    this.#listener = listener;
    this.topic = topicOf(channel);
    this.#after = after;
    this.#feed = this.#newFeed();
  }

  #newFeed(): Feed {
    const { channel, topic } = this;
    const { presence, replay: keep } = this.#prepared.definition;
    return new Feed(this.#subscriber, { channel, topic, hasPresence: !!presence, keep, after: this.#after });
  }

  request(): void {
    if (this.#state === "new") this.#decide();
    else if (this.#state === "joined") this.#listener.admitted(this.#feed.standing);
  }

  review(): void {
    if (this.#prepared.isGuarded) this.#doubt();
  }

  resumed(): void {
    if (this.#feed.hasReplay) {
      this.#doubt();
    } else {
      this.review();
      const frame = gapFrame(this.channel);
      this.hold(frame, frame.length);
    }
  }

  #doubt(): void {
    if (this.#state === "joined") this.#decide();
    else this.#isStale = true;
  }

  noteSessionChange(id: string): void {
    this.#changedSessions ??= new Set();
    this.#changedSessions.add(id);
  }

  hold(frame: string, size: number): void {
    this.#feed.add(frame, size);
    this.#limitHeld();
  }

  follow(link: Link, size: number): void {
    if (this.#feed.follow(link, size)) this.#limitHeld();
    else this.#doubt();
  }

  #limitHeld(): void {
    const most = this.#subscriber.host.limits.sendBuffer;
    if (this.#feed.heldSize <= most) return;
    const message = `Over ${most} bytes came while access was being checked (limits.sendBuffer). Subscribe again.`;
    this.#revoke(new TypedError({ type: ErrorType.UNAVAILABLE, message }), undefined);
  }

  #decide(): void {
    clearTimeout(this.#expiry);
    this.#feed.pause();
    this.#state = "deciding";
    this.#subscriber.topics.deciding(this);
    // A sign-in may be what asks, and its call and transaction are none of this one's business.
    outsideScope(() => void this.#askGuards());
  }

  async #askGuards(): Promise<void> {
    const { host, identity } = this.#subscriber;
    for (let retries = 0; this.#state === "deciding"; ) {
      this.#isStale = false;
      this.#changedSessions?.clear();
      const input = { json: { channel: this.channel } };
      const call = host.pipeline.open(this.#prepared.admission, identity.caller(), input);
      this.#call = call;
      const outcome = await host.pipeline.dispatch(call, (member) =>
        typeof member === "string" ? member : undefined,
      );
      this.#call = undefined;
      if (this.#state !== "deciding") return;
      const error = outcome.error
        ? outcome.error
        : (this.#moveTo(call.tenant) ?? (await this.#prepare(outcome.value)));
      const { session } = call.caller;
      if (this.#state !== "deciding") return;
      if (this.#isStale || (session && this.#changedSessions?.has(session.id))) continue;
      if (!error) return this.#join(session);
      if (error.type === ErrorType.UNAVAILABLE && this.wasAdmitted && retries++ < RETRIES) {
        await Bun.sleep(PAUSE);
      } else this.#revoke(error, call.requestId);
    }
  }

  /** A client that has been sent one tenant's members and messages must start afresh for another's. */
  #moveTo(tenant: Tenant | undefined): TypedError | undefined {
    const topic = topicOf(this.channel, tenant);
    if (topic === this.topic) return undefined;
    if (this.wasAdmitted) {
      const message = "The socket is now in another tenant. Subscribe again.";
      return new TypedError({ type: ErrorType.FORBIDDEN, message });
    }
    this.#subscriber.topics.forget(this);
    this.#feed.end();
    this.topic = topic;
    this.#feed = this.#newFeed();
    this.#subscriber.topics.deciding(this);
    return undefined;
  }

  async #prepare(member: string | undefined): Promise<TypedError | undefined> {
    try {
      await this.#feed.prepare(member);
      return undefined;
    } catch (err) {
      if (err instanceof TypedError && err.type === ErrorType.UNAVAILABLE) return err;
      this.#subscriber.host.logger.error({ err }, "A channel's members or messages could not be read");
      return new TypedError({ type: ErrorType.INTERNAL, message: "The channel could not be joined." });
    }
  }

  #join(session: Session | undefined): void {
    const { topics } = this.#subscriber;
    const isWhole = this.#feed.start((standing) => this.#listener.admitted(standing));
    // Sending may have closed a socket that is too far behind.
    if (this.#state === "ended") return;
    this.#state = "joined";
    this.wasAdmitted = true;
    topics.decided(this);
    if (this.#prepared.isGuarded) {
      topics.watch(this, session?.id);
      if (session?.expiresAt) this.#reviewAt(session.expiresAt);
    }
    if (!isWhole) this.#decide();
  }

  #reviewAt(expiresAt: Date): void {
    const left = expiresAt.getTime() - Date.now();
    // A session that should be over and is not means that the store's clock is behind this one.
    this.#expiry = setTimeout(
      () => this.review(),
      left > 0 ? Math.min(left + 1, MAX_TIMER_MS) : PAUSE,
    ).unref();
  }

  #revoke(error: TypedError, requestId: string | undefined): void {
    this.end(error, requestId);
    if (this.wasAdmitted) this.#listener.revoked(error, requestId);
  }

  end(reason: TypedError, requestId?: string): void {
    if (this.#state === "ended") return;
    this.#state = "ended";
    clearTimeout(this.#expiry);
    this.#subscriber.topics.forget(this);
    this.#feed.end();
    this.#call?.abort(reason);
    this.#listener.ended(reason, requestId);
  }
}
