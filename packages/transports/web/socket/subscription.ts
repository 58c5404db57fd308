import {
  type Call,
  delayUntilExpiry,
  ErrorType,
  outsideScope,
  type Session,
  type Tenant,
  TypedError,
} from "../../../core/index.ts";
import { type PreparedChannel, type Topic, topicOf } from "../../../stores/state/index.ts";
import type { ReplayFrame } from "./replay-cursor.ts";
import { type ChannelSnapshot, gapFrame } from "./server-frames.ts";
import type { Subscriber } from "./subscriber.ts";
import { SubscriptionFeed } from "./subscription-feed.ts";
import type { TopicSubscription } from "./topic-router.ts";

interface Listener {
  /** Comes before any broadcast. */
  accepted(snapshot: ChannelSnapshot): void;
  ended(error: TypedError, requestId: string | undefined): void;
  /** It had been accepted, and has ended without the client asking. */
  revoked(error: TypedError, requestId: string | undefined): void;
}

/** A store that has only just come back may fail once more, which is no reason to end a subscription. */
const MAX_RETRIES = 5;
const RETRY_DELAY_MS = 500;

/**
 * One socket's subscription to one channel. While its access is being checked it leaves Bun's topic,
 * and its broadcasts are buffered until the guards have decided: none leaks, and none is lost.
 */
export class Subscription implements TopicSubscription {
  readonly channel: string;
  /** Final once it has been accepted: until then its tenant is not known. */
  topic: Topic;
  wasAccepted = false;
  readonly #subscriber: Subscriber;
  readonly #prepared: PreparedChannel;
  readonly #listener: Listener;
  readonly #after: string | undefined;
  #feed: SubscriptionFeed;
  #state: "new" | "checking" | "joined" | "ended" = "new";
  #call: Call | undefined;
  /** Whether something has changed that the running check may not have seen. */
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

  #newFeed(): SubscriptionFeed {
    const { channel, topic } = this;
    const { definition, replay: keep } = this.#prepared;
    return new SubscriptionFeed(this.#subscriber, {
      channel,
      topic,
      hasPresence: !!definition.presence,
      keep,
      after: this.#after,
    });
  }

  request(): void {
    if (this.#state === "new") this.#checkAccess();
    else if (this.#state === "joined") this.#listener.accepted(this.#feed.snapshot);
  }

  recheckAccess(): void {
    if (this.#prepared.isGuarded) this.#requestRecheck();
  }

  resumed(): void {
    if (this.#feed.hasReplay) {
      this.#requestRecheck();
    } else {
      this.recheckAccess();
      const frame = gapFrame(this.channel);
      this.buffer(frame, frame.length);
    }
  }

  #requestRecheck(): void {
    if (this.#state === "joined") this.#checkAccess();
    else this.#isStale = true;
  }

  noteSessionChange(id: string): void {
    this.#changedSessions ??= new Set();
    this.#changedSessions.add(id);
  }

  buffer(frame: string, size: number): void {
    this.#feed.add(frame, size);
    this.#enforceBufferLimit();
  }

  addReplayFrame(replayFrame: ReplayFrame, size: number): void {
    if (this.#feed.addReplayFrame(replayFrame, size)) this.#enforceBufferLimit();
    else this.#requestRecheck();
  }

  #enforceBufferLimit(): void {
    const limit = this.#subscriber.host.limits.sendBuffer;
    if (this.#feed.bufferedBytes <= limit) return;
    const message = `Over ${limit} bytes came while access was being checked (limits.sendBuffer). Subscribe again.`;
    this.#revoke(new TypedError({ type: ErrorType.UNAVAILABLE, message }), undefined);
  }

  #checkAccess(): void {
    clearTimeout(this.#expiry);
    this.#feed.pause();
    this.#state = "checking";
    this.#subscriber.topics.markChecking(this);
    // A sign-in may have triggered this check, which must not run in that call's scope or transaction.
    outsideScope(() => void this.#runGuards());
  }

  async #runGuards(): Promise<void> {
    const { host, identity } = this.#subscriber;
    for (let retries = 0; this.#state === "checking"; ) {
      this.#isStale = false;
      this.#changedSessions?.clear();
      const input = { json: { channel: this.channel } };
      const call = host.pipeline.open(this.#prepared.subscribeAction, identity.caller(), input);
      this.#call = call;
      const outcome = await host.pipeline.dispatch(call, (member) =>
        typeof member === "string" ? member : undefined,
      );
      this.#call = undefined;
      if (this.#state !== "checking") return;
      const error = outcome.error
        ? outcome.error
        : (this.#switchTenant(call.tenant) ?? (await this.#prepare(outcome.value)));
      const { session } = call.caller;
      if (this.#state !== "checking") return;
      if (this.#isStale || (session && this.#changedSessions?.has(session.id))) continue;
      if (!error) return this.#join(session);
      if (error.type === ErrorType.UNAVAILABLE && this.wasAccepted && retries++ < MAX_RETRIES) {
        await Bun.sleep(RETRY_DELAY_MS);
      } else this.#revoke(error, call.requestId);
    }
  }

  /** A client that has been sent one tenant's members and messages must subscribe again for another's. */
  #switchTenant(tenant: Tenant | undefined): TypedError | undefined {
    const topic = topicOf(this.channel, tenant);
    if (topic === this.topic) return undefined;
    if (this.wasAccepted) {
      const message = "The socket is now in another tenant. Subscribe again.";
      return new TypedError({ type: ErrorType.FORBIDDEN, message });
    }
    this.#subscriber.topics.forget(this);
    this.#feed.end();
    this.topic = topic;
    this.#feed = this.#newFeed();
    this.#subscriber.topics.markChecking(this);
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
    const isComplete = this.#feed.start((snapshot) => this.#listener.accepted(snapshot));
    // Sending may have closed a socket that is too far behind.
    if (this.#state === "ended") return;
    this.#state = "joined";
    this.wasAccepted = true;
    topics.markChecked(this);
    if (this.#prepared.isGuarded) {
      topics.watch(this, session?.id);
      if (session?.expiresAt) this.#recheckAccessAt(session.expiresAt);
    }
    if (!isComplete) this.#checkAccess();
  }

  #recheckAccessAt(expiresAt: Date): void {
    this.#expiry = setTimeout(() => this.recheckAccess(), delayUntilExpiry(expiresAt)).unref();
  }

  #revoke(error: TypedError, requestId: string | undefined): void {
    this.end(error, requestId);
    if (this.wasAccepted) this.#listener.revoked(error, requestId);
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
