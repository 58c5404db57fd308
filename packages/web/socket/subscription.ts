import {
  type Call,
  ErrorType,
  LONGEST_TIMER,
  outsideScope,
  type Session,
  TypedError,
} from "../../core/index.ts";
import type { PreparedChannel } from "../../state/index.ts";
import type { WebHost } from "../host.ts";
import type { Identity } from "./identity.ts";
import type { Topics, Watcher } from "./topics.ts";
import type { Wire } from "./wire.ts";

export interface Subscriber {
  readonly host: WebHost;
  readonly topics: Topics;
  readonly wire: Wire;
  readonly identity: Identity;
}

interface Listener {
  /** Comes before any broadcast. */
  admitted(): void;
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
  wasAdmitted = false;
  readonly #subscriber: Subscriber;
  readonly #prepared: PreparedChannel;
  readonly #listener: Listener;
  #state: "new" | "deciding" | "joined" | "ended" = "new";
  #call: Call | undefined;
  /** Whether something has happened that the decision under way may not have seen. */
  #isStale = false;
  #changedSessions: Set<string> | undefined;
  #held: string[] = [];
  #heldSize = 0;
  #expiry: Timer | undefined;

  constructor(subscriber: Subscriber, channel: string, prepared: PreparedChannel, listener: Listener) {
    this.channel = channel;
    this.#subscriber = subscriber;
    this.#prepared = prepared;
    this.#listener = listener;
  }

  request(): void {
    if (this.#state === "new") this.#decide();
    else if (this.#state === "joined") this.#listener.admitted();
  }

  review(): void {
    if (!this.#prepared.isGuarded) return;
    if (this.#state === "joined") this.#decide();
    else this.#isStale = true;
  }

  noteSessionChange(id: string): void {
    this.#changedSessions ??= new Set();
    this.#changedSessions.add(id);
  }

  hold(frame: string, size: number): void {
    if (!this.wasAdmitted) return;
    this.#held.push(frame);
    this.#heldSize += size;
    const most = this.#subscriber.host.limits.sendBuffer;
    if (this.#heldSize <= most) return;
    const message = `Over ${most} bytes came while access was being checked (limits.sendBuffer). Subscribe again.`;
    this.#revoke(new TypedError({ type: ErrorType.UNAVAILABLE, message }), undefined);
  }

  #decide(): void {
    this.#leave();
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
      const { error } = await host.pipeline.dispatch(call, () => undefined);
      this.#call = undefined;
      const { session } = call;
      if (this.#state !== "deciding") return;
      if (this.#isStale || (session && this.#changedSessions?.has(session.id))) continue;
      if (!error) this.#join(session);
      else if (error.type === ErrorType.UNAVAILABLE && this.wasAdmitted && retries++ < RETRIES) {
        await Bun.sleep(PAUSE);
      } else this.#revoke(error, call.requestId);
    }
  }

  #join(session: Session | undefined): void {
    const { topics, wire } = this.#subscriber;
    const held = this.#held;
    this.#held = [];
    this.#heldSize = 0;
    this.#state = "joined";
    this.wasAdmitted = true;
    topics.forget(this);
    if (this.#prepared.isGuarded) {
      topics.watch(this, session?.id);
      if (session?.expiresAt) this.#reviewAt(session.expiresAt);
    }
    wire.ws.subscribe(this.channel);
    this.#listener.admitted();
    for (const frame of held) wire.send(frame);
  }

  #reviewAt(expiresAt: Date): void {
    const left = expiresAt.getTime() - Date.now();
    // A session that should be over and is not means that the store's clock is behind this one.
    this.#expiry = setTimeout(
      () => this.review(),
      left > 0 ? Math.min(left + 1, LONGEST_TIMER) : PAUSE,
    ).unref();
  }

  #revoke(error: TypedError, requestId: string | undefined): void {
    this.end(error, requestId);
    if (this.wasAdmitted) this.#listener.revoked(error, requestId);
  }

  end(reason: TypedError, requestId?: string): void {
    if (this.#state === "ended") return;
    this.#leave();
    this.#state = "ended";
    this.#held = [];
    this.#call?.abort(reason);
    this.#listener.ended(reason, requestId);
  }

  #leave(): void {
    clearTimeout(this.#expiry);
    this.#subscriber.topics.forget(this);
    if (this.#state === "joined") this.#subscriber.wire.ws.unsubscribe(this.channel);
  }
}
