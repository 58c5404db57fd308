import type { Redis } from "ioredis";
import { SetupError } from "../../../../core/index.ts";
import { reasonOf, withClient } from "./connect.ts";
import type { ClientOptions, RedisUrl } from "./url.ts";

const SENTINEL_PORT = 26_379;
/** After this long, a client asks the next Sentinel. */
const SENTINEL_TIMEOUT_MS = 2000;

type Credentials = Pick<ClientOptions, "username" | "password">;

/**
 * Asks the first Sentinel that answers, and returns options that always lead to the current primary.
 *
 * One Sentinel's address is enough, since the others are learnt from it, but the app then cannot start while that one
 * is down. Each connection to Redis also keeps one to every Sentinel, to learn of a failover at once.
 */
export async function sentinelOptions(
  hosts: RedisUrl["hosts"],
  options: ClientOptions,
): Promise<ClientOptions> {
  const { tls, family = 0 } = options;
  const seeds = hosts.map(({ host, port = SENTINEL_PORT }) => ({ host, port }));
  let failure: unknown;
  for (const seed of seeds) {
    for (const credentials of credentialsToTry(options)) {
      try {
        const { name, peers } = await withClient({ ...seed, ...credentials, tls, family }, (client) =>
          askSentinel(client, options.name),
        );
        const known = [seed, ...seeds, ...peers];
        return {
          ...options,
          name,
          // Each client has its own list, so a later one must not depend on the Sentinel that answered now.
          sentinels: [...new Map(known.map((each) => [`${each.host}:${each.port}`, each])).values()],
          sentinelUsername: credentials.username ?? "",
          sentinelPassword: credentials.password ?? "",
          sentinelCommandTimeout: SENTINEL_TIMEOUT_MS,
          // Otherwise a client keeps writing to the old primary, and those writes are lost.
          failoverDetector: true,
          ...(tls && { enableTLSForSentinelMode: true, sentinelTLS: tls }),
        };
      } catch (error) {
        if (error instanceof SetupError) throw error;
        failure = error;
        if (!isAuthError(error)) break;
      }
    }
  }
  const advice = isAuthError(failure) ? " A Sentinel's own password goes in ?sentinelPassword=" : "";
  throw new Error(reasonOf(failure) + advice);
}

export function isAuthError(error: unknown): boolean {
  return /^(WRONGPASS|NOAUTH)/.test(reasonOf(error));
}

/** Sentinels may have their own password, the same as the servers, or none. */
function credentialsToTry(options: ClientOptions): Credentials[] {
  const { username = "", password, sentinelUsername = "", sentinelPassword } = options;
  if (sentinelPassword) return [{ username: sentinelUsername, password: sentinelPassword }];
  return password ? [{}, { username, password }] : [{}];
}

async function askSentinel(
  client: Redis,
  wanted: string | undefined,
): Promise<{ name: string; peers: { host: string; port: number }[] }> {
  const list = async (...command: string[]): Promise<Record<string, string | undefined>[]> => {
    const rows = (await client.call("sentinel", ...command)) as string[][]; // Each is a list of names and values.
    return rows.map((row) =>
      Object.fromEntries(row.flatMap((key, at) => (at % 2 ? [] : [[key, row[at + 1]]]))),
    );
  };
  const names = (await list("masters")).map((master) => String(master["name"])).sort();
  const name = wanted ?? (names.length === 1 ? names[0] : undefined);
  if (name === undefined || !names.includes(name)) {
    throw new SetupError(
      `REDIS_URL leads to a Sentinel, which monitors: ${names.join(", ") || "nothing"}. Choose one with ?name= in REDIS_URL.`,
    );
  }
  const peers = await list("sentinels", name);
  return { name, peers: peers.map(({ ip = "", port }) => ({ host: ip, port: Number(port) })) };
}
