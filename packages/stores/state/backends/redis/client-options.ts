import { SetupError } from "../../../../core/index.ts";
import { checkServer, refuseCluster } from "./check-server.ts";
import { reasonOf, withClient } from "./connect.ts";
import { isAuthError, sentinelOptions } from "./sentinel.ts";
import { type ClientOptions, loadTls, type RedisUrl } from "./url.ts";

const REDIS_PORT = 6379;

/** Channels, unlike keys, are shared by all of a server's numbered databases. */
export function busChannel(prefix: string, { db }: ClientOptions): string {
  return `${prefix}:bus:${db}`;
}

/** Finds the server that the URL leads to, checks that Nuncio can work on it, and returns the options of every client. */
export async function resolveClientOptions(url: RedisUrl, prefix: string): Promise<ClientOptions> {
  const { address, hosts } = url;
  const common: ClientOptions = { ...url.options, tls: loadTls(url) };
  const check = (options: ClientOptions): Promise<ClientOptions> =>
    withClient(options, async (client) => {
      const info = await client.info("server").catch(() => undefined);
      if (info?.includes("redis_mode:sentinel")) throw new Error("ERR This is a Sentinel");
      await checkServer(client, { address, prefix, channel: busChannel(prefix, options) });
      // The ready check sends INFO, which `-@dangerous` forbids.
      return info === undefined ? { ...options, enableReadyCheck: false } : options;
    });

  try {
    const [first, ...others] = hosts;
    if (!first || others.length > 0) return await check(await sentinelOptions(hosts, common));
    const server = { host: first.host, port: first.port ?? common.port ?? REDIS_PORT };
    return await check({ ...common, ...server }).catch(async (error) => {
      // A Sentinel has other users and commands than a server, so any refusal may come from one.
      const isRefusal = error instanceof SetupError || /^(ERR|NOPERM|WRONGPASS|NOAUTH)/.test(reasonOf(error));
      if (!isRefusal && !(common.name && !first.port)) throw error;
      const options = await sentinelOptions(common.name ? hosts : [server], common).catch((asSentinel) => {
        const isSentinel = asSentinel instanceof SetupError || common.name || common.sentinelPassword;
        throw isSentinel ? asSentinel : error;
      });
      return check(options);
    });
  } catch (error) {
    throw connectionError(error, url);
  }
}

export function connectionError(error: unknown, { address, hosts }: RedisUrl): SetupError {
  if (error instanceof SetupError) return error;
  const reason = reasonOf(error).replace(/\.$/, "");
  refuseCluster(reason, address);
  let advice = "Check REDIS_URL.";
  if (isAuthError(error)) advice = "Check the user and the password in REDIS_URL.";
  else if (/self.signed|unable to (verify|get)/i.test(reason))
    advice = "For a private CA, add ?ssl_ca_certs=/path/to/ca.crt to REDIS_URL.";
  else if (/closed|ECONNRESET|EPIPE|ETIMEDOUT|No answer|alert|SSL|TLS/.test(reason))
    advice =
      "Check REDIS_URL: TLS needs rediss://, and a client certificate needs ssl_certfile and ssl_keyfile.";
  else if (hosts.length > 1)
    advice = "Several hosts in REDIS_URL must be Sentinels. A Cluster is not supported.";
  return new SetupError(`Cannot connect to Redis at ${address}: ${reason}. ${advice}`);
}
