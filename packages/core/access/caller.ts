import type { RunningJob, Session, SessionData } from "../actions/connection.ts";
import { ErrorType, TypedError } from "../errors/errors.ts";

/** What a transport knows about the caller. Nested calls share it. */
export interface Caller {
  /** The name of a built-in transport, or of a plugin's. */
  readonly type: string;
  /** For a plugin's transport: `false` if its callers do not come from the network. */
  readonly network?: boolean | undefined;
  readonly ip?: string | undefined;
  /** Set by the transport for a caller that it trusts, and otherwise found from the credentials. */
  session?: Session | undefined;
  /** The headers that plugins read credentials from. */
  readonly headers?: Headers | undefined;
  /** True for a write that a page on an unlisted origin has sent. Its cookies must not count (CSRF). */
  readonly isCrossSite?: boolean;
  /** The token of `session`, if that is a stored one. It starts as the token that the caller presented. */
  token?: string | undefined;
  /** Kept where a plugin's credential gives the session, so that signing in or out still ends the stored one. */
  readonly presentedToken?: string | undefined;
  /** True where the token belongs to someone else too, so that signing in must not end its session. */
  readonly sharesToken?: boolean;
  /** Sends the client a new token, or clears it. Without this method, sessions are not stored. */
  setToken?(token: string | undefined): void;
  /** Set by `signIn` where sessions are not stored, to distinguish its session from one that came from credentials. */
  hasSignedIn?: boolean;
  /** Aborts when the caller disconnects. Read only if the call asks for its signal. */
  readonly signal?: AbortSignal | undefined;
  /** From a trusted proxy. It may repeat, so nothing that must be unique can use it. */
  readonly requestId?: string | undefined;
  readonly idempotencyKey?: string | undefined;
  readonly request?: Request | undefined;
  readonly rawBody?: Uint8Array | undefined;
  readonly responseHeaders?: Headers;
  /** Over HTTP, the response's status for a call that ended with this error, or with none. */
  responseStatus?(error: TypedError | undefined): number | undefined;
  readonly job?: RunningJob;
}

export interface Sessions {
  find(token: string): Promise<Session | undefined>;
  create(data: SessionData): Promise<{ token: string; session: Session }>;
  /** Merges the fields in. Returns undefined if the session has ended. */
  update(id: string, fields: Partial<SessionData>): Promise<Session | undefined>;
  end(id: string): Promise<void>;
  /** Resolves once the listener receives changes from every node. */
  listen(listener: SessionListener): Promise<void>;
}

export interface SessionListener {
  /** A session's data changed, or it ended. */
  sessionChanged(id: string): void;
  /** The connection to the store was lost and is back. Anything may have been missed in between. */
  resumed(): void;
}

export interface SessionHost {
  readonly sessions: Sessions;
}

/** A session for `as`: it lasts for one call and is never stored. */
export function assumedSession(data: object | undefined): Session | undefined {
  // The data is trusted: it comes from the app's own code, or from the user of its command line.
  return data && { id: `as:${Bun.hash(Bun.inspect(data)).toString(36)}`, data: data as SessionData };
}

export function isAssumed(session: Session | undefined): boolean {
  return session?.id.startsWith("as:") === true;
}

export function requireSession({ session }: Caller): Session {
  if (session) return session;
  throw new TypedError({ type: ErrorType.UNAUTHENTICATED, message: "Sign in first." });
}

export async function signIn(caller: Caller, host: SessionHost, data: SessionData): Promise<void> {
  if (!caller.setToken) {
    caller.session = { id: crypto.randomUUID(), data };
    caller.hasSignedIn = true;
    return;
  }
  const previous = caller.sharesToken ? undefined : await sessionToEnd(caller, host);
  const { token, session } = await host.sessions.create(data);
  if (previous) await host.sessions.end(previous.id);
  setSession(caller, session, token);
}

export async function updateSession(
  caller: Caller,
  host: SessionHost,
  fields: Partial<SessionData>,
): Promise<void> {
  const session = requireSession(caller);
  caller.session = storedSession(caller)
    ? await host.sessions.update(session.id, fields)
    : { ...session, data: { ...session.data, ...fields } };
  // The stored session may have ended meanwhile.
  requireSession(caller);
}

export async function signOut(caller: Caller, host: SessionHost): Promise<void> {
  const stored = await sessionToEnd(caller, host);
  if (stored) await host.sessions.end(stored.id);
  setSession(caller, undefined, undefined);
}

async function sessionToEnd(caller: Caller, host: SessionHost): Promise<Session | undefined> {
  const { token, presentedToken } = caller;
  return token === undefined && presentedToken !== undefined
    ? host.sessions.find(presentedToken)
    : storedSession(caller);
}

function storedSession({ token, session }: Caller): Session | undefined {
  return token === undefined ? undefined : session;
}

function setSession(caller: Caller, session: Session | undefined, token: string | undefined): void {
  caller.session = session;
  caller.token = token;
  caller.setToken?.(token);
}
