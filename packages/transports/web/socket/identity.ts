import type { Caller, Session } from "../../../core/index.ts";
import { cookieToken } from "../http/security/cookie.ts";

interface Listener {
  /** The socket has signed in or out, or has other credentials. */
  changed(): void;
  /** No one holds this session's token any more. */
  abandoned(sessionId: string): void;
}

/** Who is at the other end of one socket. It keeps the token alone, so each call looks the session up anew. */
export class Identity {
  /** Replaced and never changed, so that a call under way keeps those that it began with. */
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

  /** Lays the allowed ones over the upgrade's, in place of any from before, and gives their names. */
  present(given: Headers, allowed: readonly string[]): string[] {
    const before = this.headers;
    const taken = [...given].filter(([name]) => allowed.some((each) => each.toLowerCase() === name));
    this.headers = new Headers(this.#upgradeHeaders);
    for (const [name, value] of taken) this.headers.set(name, value);
    if (allowed.some((name) => before.get(name) !== this.headers.get(name))) this.#listener.changed();
    return taken.map(([name]) => name);
  }

  become(token: string | undefined, sessionId: string | undefined): void {
    // The call has ended the session that it began with, but another call may have signed in since.
    this.#abandon();
    this.token = token;
    this.#ownSessionId = sessionId;
    if (this.#isClosed) this.#abandon();
    else this.#listener.changed();
  }

  close(): void {
    this.#isClosed = true;
    this.#abandon();
  }

  #abandon(): void {
    if (this.#ownSessionId !== undefined) this.#listener.abandoned(this.#ownSessionId);
    this.#ownSessionId = undefined;
  }
}

class SocketCaller implements Caller {
  readonly type = "websocket";
  readonly headers: Headers;
  readonly ip: string | undefined;
  session: Session | undefined;
  token: string | undefined;
  readonly idempotencyKey: string | undefined;
  readonly #identity: Identity;

  constructor(identity: Identity, idempotencyKey: string | undefined) {
    this.idempotencyKey = idempotencyKey;
    this.#identity = identity;
    this.headers = identity.headers;
    this.ip = identity.ip;
    this.token = identity.token;
  }

  get sharesToken(): boolean {
    return this.token === this.#identity.cookieToken;
  }

  keepToken(token: string | undefined): void {
    this.#identity.become(token, this.session?.id);
  }
}
