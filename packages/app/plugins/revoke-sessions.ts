import { activeScope, type Defaults, inScope, type Services, type SessionData } from "../../core/index.ts";
import type { StoredSessions } from "../../stores/state/index.ts";
import type { Plugin } from "./plugin.ts";

interface App {
  services: Services;
  settings: { plugins: readonly Plugin[] };
  parts: { defaults: Defaults };
}

/** `api.sessions.revoke`: ends the matching sessions in Nuncio's own store, and then in each plugin's. */
export async function revokeSessions(
  { services, settings, parts }: App,
  sessions: StoredSessions,
  match: Partial<SessionData>,
  options?: { except?: string | undefined; grants?: boolean | undefined },
): Promise<number> {
  const { except, grants = parts.defaults.rules.revokeEndsGrants } = options ?? {};
  let count = await sessions.revoke(match, except);
  for (const plugin of settings.plugins) {
    const revoke = async (): Promise<number> =>
      (await plugin.revokeSessions?.(match, { except, grants })) ?? 0;
    // The hook uses `api`, which must find this app even when several are running.
    count += await (activeScope()?.services === services ? revoke() : inScope({ services }, revoke));
  }
  return count;
}
