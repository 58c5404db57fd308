import { type Session, type SessionData, toJson } from "../../../app/public.ts";
import { findAll, type StoredSession, sessionIdOf } from "./adapter.ts";
import type { Auth } from "./library.ts";

export type ToData = (found: {
  user: { id: string };
  session: StoredSession;
}) => SessionData | Promise<SessionData>;

/** A change by plain SQL is announced to nobody, so streams and subscriptions are also checked this often. */
const RECHECK_MS = 5 * 60_000;

export async function findSession(
  auth: Auth,
  toData: ToData,
  headers: Headers,
): Promise<Session | undefined> {
  const { authCookies } = await auth.$context;
  const hasCookie = headers.get("cookie")?.includes(`${authCookies.sessionToken.name}=`);
  if (!hasCookie && !headers.has("authorization")) return undefined;
  // The cookie cache would outlive a revocation. A refresh sets a cookie, which only Better Auth's routes can send.
  const query = { disableCookieCache: true, disableRefresh: true };
  const found = await auth.api.getSession({ headers, query }).catch((error: Error) => {
    // The database's own error tells an outage from a fault.
    throw error.cause ?? error;
  });
  if (!found) return undefined;
  const { id, createdAt, expiresAt } = found.session;
  return {
    id: sessionIdOf(id),
    data: await toData(found),
    createdAt,
    expiresAt: new Date(Math.min(expiresAt.getTime(), Date.now() + RECHECK_MS)),
  };
}

/** Better Auth stores no session data of Nuncio's, so only `userId` can find the sessions to compare. */
export async function revokeMatching(
  auth: Auth,
  toData: ToData,
  match: Partial<SessionData>,
  except: string | undefined,
): Promise<number> {
  const userId: unknown = Reflect.get(match, "userId");
  if (userId === undefined) return 0;
  const { adapter, internalAdapter } = await auth.$context;
  const user = await internalAdapter.findUserById(String(userId));
  if (!user) return 0;
  let count = 0;
  for (const session of await findAll<StoredSession>(adapter, "session", [
    { field: "userId", value: user.id },
  ])) {
    if (sessionIdOf(session.id) === except || session.expiresAt <= new Date()) continue;
    const data = new Map(Object.entries(await toData({ user, session })));
    if (
      !Object.entries(match).every(([key, value]) => data.has(key) && toJson(data.get(key)) === toJson(value))
    )
      continue;
    await internalAdapter.deleteSession(session.token);
    count++;
  }
  return count;
}
