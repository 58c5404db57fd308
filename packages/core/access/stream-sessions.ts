import type { Session } from "../actions/connection.ts";
import { withTimeout } from "../async/timers.ts";
import { ErrorType, TypedError } from "../errors/errors.ts";
import { toTypedError } from "../errors/normalize-error.ts";
import type { Call } from "../pipeline/call.ts";
import { outsideScope } from "../pipeline/scope.ts";
import type { SessionHost, SessionListener } from "./caller.ts";
import { delayUntilExpiry } from "./session-expiry.ts";

/** Finds the session of a call's credentials as it is now. It throws if they are refused. */
type FindSession = (call: Call) => Promise<Session | undefined>;

/** A store that has just recovered may fail again. That should not end a stream. */
const MAX_RETRIES = 5;
const RETRY_MS = 500;
const LOOKUP_TIMEOUT_MS = 10_000;

/** Ends each open stream whose session has ended, expired or been revoked, on whichever node that happened. */
export class StreamSessions implements SessionListener {
  readonly #host: SessionHost;
  readonly #find: FindSession;
  readonly #streams = new Map<Call, WatchedStream>();
  #listening: Promise<void> | undefined;

  constructor(host: SessionHost, find: FindSession) {
    this.#host = host;
    this.#find = find;
  }

  /** Listens first and identifies second, so that no change is missed between the two. */
  async add(call: Call, identify: () => Promise<void> | undefined): Promise<void> {
    this.#listening ??= outsideScope(() => this.#host.sessions.listen(this)).catch((cause) => {
      this.#listening = undefined;
      throw checkFailedError(cause);
    });
    await this.#listening;
    call.throwIfAborted();
    const stream = new WatchedStream(call, this.#find);
    this.#streams.set(call, stream);
    await identify();
    stream.start();
  }

  remove(call: Call): void {
    this.#streams.get(call)?.stop();
    this.#streams.delete(call);
  }

  sessionChanged(id: string): void {
    for (const stream of this.#streams.values()) stream.sessionChanged(id);
  }

  resumed(): void {
    for (const stream of this.#streams.values()) stream.recheck();
  }
}

/**
 * One open stream. While its session is being looked up again, its chunks wait.
 *
 * If the store still cannot answer after a few retries, the stream ends as `UNAVAILABLE`.
 */
class WatchedStream {
  readonly #call: Call;
  readonly #find: FindSession;
  /** Until the caller is identified, any session may turn out to be its own. */
  #changedIds: Set<string> | undefined = new Set();
  /** Whether something has happened that the last look-up may not have seen. */
  #isStale: boolean;
  #isStopped = false;
  #rechecking: Promise<void> | undefined;
  #expiry: Timer | undefined;

  constructor(call: Call, find: FindSession) {
    this.#call = call;
    this.#find = find;
    // The caller of an inner call was identified before anyone listened.
    this.#isStale = call.parent !== undefined;
  }

  start(): void {
    const call = this.#call;
    const { onChunk, caller } = call;
    const send = (chunk: unknown): void | Promise<void> => {
      call.throwIfAborted();
      return this.#rechecking ? this.#rechecking.then(() => send(chunk)) : onChunk?.(chunk);
    };
    call.onChunk = send;
    const hasChanged = caller.session && this.#changedIds?.has(caller.session.id);
    this.#changedIds = undefined;
    if (this.#isStale || hasChanged) this.recheck();
    else this.#recheckAt(caller.session?.expiresAt);
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#expiry);
  }

  sessionChanged(id: string): void {
    if (this.#changedIds) this.#changedIds.add(id);
    else if (this.#call.caller.session?.id === id) this.recheck();
  }

  recheck(): void {
    this.#isStale = true;
    if (this.#changedIds || this.#rechecking) return;
    this.#rechecking = this.#lookUpWhileStale().then(() => {
      this.#rechecking = undefined;
      if (this.#isStale && !this.#isOver) this.recheck();
    });
  }

  get #isOver(): boolean {
    return this.#isStopped || this.#call.isAborted;
  }

  async #lookUpWhileStale(): Promise<void> {
    for (let failures = 0; this.#isStale && !this.#isOver; ) {
      this.#isStale = false;
      try {
        await this.#lookUp();
      } catch (thrown) {
        const error = toTypedError(thrown);
        if (error.type === ErrorType.UNAVAILABLE && failures++ < MAX_RETRIES) {
          this.#isStale = true;
          await Bun.sleep(RETRY_MS);
        } else if (!this.#isStopped) this.#call.abort(error);
      }
    }
  }

  async #lookUp(): Promise<void> {
    const { caller } = this.#call;
    const id = caller.session?.id;
    if (id === undefined || caller.hasSignedIn) return;
    const found = await withTimeout(
      LOOKUP_TIMEOUT_MS,
      this.#find(this.#call).then((session) => ({ session })),
    );
    if (!found) throw checkFailedError();
    // A stream that signs itself in or out continues, with the session that it chose.
    if (caller.session?.id !== id) this.#isStale = true;
    else if (found.session?.id === id) this.#recheckAt(found.session.expiresAt);
    else throw new TypedError({ type: ErrorType.UNAUTHENTICATED, message: "The session has ended." });
  }

  #recheckAt(expiresAt: Date | undefined): void {
    clearTimeout(this.#expiry);
    if (!expiresAt || this.#isStopped) return;
    const delay = delayUntilExpiry(expiresAt);
    this.#expiry = outsideScope(() => setTimeout(() => this.recheck(), delay).unref());
  }
}

function checkFailedError(cause?: unknown): TypedError {
  const message = "The session could not be checked. Try again shortly.";
  return new TypedError({ type: ErrorType.UNAVAILABLE, message, cause });
}
