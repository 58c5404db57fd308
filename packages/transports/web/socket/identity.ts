import type { Caller, Session } from "../../../core/index.ts";
import { cookieToken } from "../http/security/cookie.ts";

interface Listener {
  /** The socket has signed in or out, or has other credentials. */
  changed(): void;
  /** No one holds this session's token any more. */
  sessionReleased(sessionId: string): void;
}

/** Who is at the other end of one socket. It stores only the token, so each call looks the session up again. */
export class SocketIdentity {
  /** Replaced and never changed, so that a running call keeps the headers that it began with. */
  headers: Headers;
  readonly ip: string | undefined;
  readonly cookieToken: string | undefined;
  token: string | undefined;
  readonly #listener: Listener;
  readonly #upgradeHeaders: Headers;
  /** The session that was made on this socket, if any. */
  #ownSessionId: string | undefined;
  #isClosed = false;

  constructor(headers: Headers, ip: string | undefined, listener: Listener) {
    this.headers = headers;
    this.#upgradeHeaders = headers;
    this.ip = ip;
    this.cookieToken = cookieToken(headers);
    this.token = this.cookieToken;
    this.#listener = listener;
  }

  caller(idempotencyKey?: string): Caller {
    return new SocketCaller(this, idempotencyKey);
  }

  /** Adds the allowed headers to those of the upgrade, replacing any earlier credentials. Returns their names. */
  setCredentials(given: Headers, allowed: readonly string[]): string[] {
    const before = this.headers;
    const taken = [...given].filter(([name]) => allowed.some((each) => each.toLowerCase() === name));
    this.headers = new Headers(this.#upgradeHeaders);
    for (const [name, value] of taken) this.headers.set(name, value);
    if (allowed.some((name) => before.get(name) !== this.headers.get(name))) this.#listener.changed();
    return taken.map(([name]) => name);
  }

  setSession(token: string | undefined, sessionId: string | undefined): void {
    // The call has ended the session that it began with, but another call may have signed in since.
    this.#releaseSession();
    this.token = token;
    this.#ownSessionId = sessionId;
    if (this.#isClosed) this.#releaseSession();
    else this.#listener.changed();
  }

  close(): void {
    this.#isClosed = true;
    this.#releaseSession();
  }

  #releaseSession(): void {
    if (this.#ownSessionId !== undefined) this.#listener.sessionReleased(this.#ownSessionId);
    this.#ownSessionId = undefined;
  }
}

class SocketCaller implements Caller {
  readonly type = "websocket";
  readonly headers: Headers;
  readonly ip: string | undefined;
  session: Session | undefined;
  token: string | undefined;
  readonly presentedToken: string | undefined;
  readonly idempotencyKey: string | undefined;
  readonly #identity: SocketIdentity;

  constructor(identity: SocketIdentity, idempotencyKey: string | undefined) {
    this.idempotencyKey = idempotencyKey;
    this.#identity = identity;
    this.headers = identity.headers;
    this.ip = identity.ip;
    this.token = identity.token;
    this.presentedToken = identity.token;
  }

  get sharesToken(): boolean {
    return (this.token ?? this.presentedToken) === this.#identity.cookieToken;
  }

  setToken(token: string | undefined): void {
    this.#identity.setSession(token, this.session?.id);
  }
}
