import { readFileSync } from "node:fs";
import type { ConnectionOptions } from "node:tls";
import type { RedisOptions } from "ioredis";
import { SetupError } from "../../../../core/index.ts";

/** Where a client connects, and as whom. It is copied to the lease thread, so it holds no function. */
export type ClientOptions = Omit<RedisOptions, "replyMapping" | "tls"> & {
  tls?: ConnectionOptions | undefined;
};

export interface RedisUrl {
  /** The hosts and the path as they were written, for messages. It has no part of a password. */
  address: string;
  /** More than one only for Sentinels. */
  hosts: { host: string; port: number | undefined }[];
  /** Without the host, and without TLS. */
  options: ClientOptions;
  /** Undefined without TLS. */
  tls: { files: [parameter: TlsFile, path: string][]; isVerified: boolean } | undefined;
}

/** The names are those of redis-py, which hosts print. ioredis has none. */
const TLS_FILES = { ssl_ca_certs: "ca", ssl_certfile: "cert", ssl_keyfile: "key" } as const;
type TlsFile = keyof typeof TLS_FILES;

const TEXT_OPTIONS = /(name|password|tag)$/i;
const MALFORMED = 'Expected a valid URL. In a password, percent-encode "/", "?", "#", "@" and "%"';

/**
 * The one place that reads `REDIS_URL`. An error never quotes it, since any part may belong to a password.
 *
 * `?db=6` means the same as the path `/6`. A relative path of a TLS file starts at the working directory.
 */
export function parseRedisUrl(text: string): RedisUrl {
  const [, scheme, userInfo = "", hostList = "", path = "", rest = ""] =
    /^(rediss?):\/\/(?:([^/?#]*)@)?([^/?#]*)([^?#]*)(.*)$/s.exec(text.trim()) ?? [];
  if (!scheme) throw new SetupError("Expected a URL such as redis://:password@host:6379");
  // A later "@" means that the password was cut short, and that a part of it would be taken for the host.
  if (`${path}${rest}`.includes("@")) throw new SetupError(MALFORMED);
  const hosts = hostList.split(",").map(parseHost);
  const query = new URLSearchParams(rest.replace(/#.*/s, ""));
  if (query.get("keyPrefix")) throw new SetupError("Expected no keyPrefix. Set REDIS_PREFIX instead");

  // Any other parameter is an option of ioredis.
  const parameters = [...query].filter(([name]) => !/^(ssl_|tls$)/.test(name));
  const options: ClientOptions = {
    ...Object.fromEntries(parameters.map(([name, value]) => [name, parseValue(name, value)])),
    ...parseCredentials(userInfo),
    db: Number.parseInt(path.slice(1) || (query.get("db") ?? ""), 10) || 0,
  };
  // The path ends at the number, since a mistyped URL may go on with "&password=".
  const address = hostList + (/^\/\d*/.exec(path)?.[0] ?? "");
  return { address, hosts, options, tls: parseTls(scheme, query) };
}

/** Reads the files that the URL names. */
export function loadTls({ tls }: RedisUrl): ConnectionOptions | undefined {
  if (!tls) return undefined;
  const options: ConnectionOptions = tls.isVerified ? {} : { rejectUnauthorized: false };
  for (const [parameter, path] of tls.files) {
    try {
      options[TLS_FILES[parameter]] = readFileSync(path, "utf8");
    } catch {
      throw new SetupError(`Cannot read ${path}, which ${parameter} in REDIS_URL names.`);
    }
  }
  return options;
}

function parseHost(text: string): RedisUrl["hosts"][number] {
  const url = URL.parse(`redis://${text}`);
  // .NET writes "host,password=...".
  if (!url || /[=;&]/.test(text)) throw new SetupError(MALFORMED);
  const host = url.hostname.replace(/^\[|\]$/g, "") || "localhost";
  return { host, port: url.port ? Number(url.port) : undefined };
}

function parseCredentials(userInfo: string): ClientOptions {
  const [username = "", ...password] = userInfo.split(":");
  if (!username && !password.join(":")) return {};
  try {
    return { username: decodeURIComponent(username), password: decodeURIComponent(password.join(":")) };
  } catch {
    throw new SetupError(MALFORMED);
  }
}

function parseValue(name: string, text: string): string | number | boolean {
  if (TEXT_OPTIONS.test(name)) return text;
  if (text === "true" || text === "false") return text === "true";
  return /^\d+$/.test(text) ? Number(text) : text;
}

function parseTls(scheme: string, query: URLSearchParams): RedisUrl["tls"] {
  // `Object.keys` loses the type of the keys.
  const files = (Object.keys(TLS_FILES) as TlsFile[]).flatMap((parameter): [TlsFile, string][] => {
    const path = query.get(parameter);
    return path ? [[parameter, path]] : [];
  });
  if (scheme === "rediss" || !["", "false"].includes(query.get("tls") ?? ""))
    return { files, isVerified: !/^(cert_)?none$/i.test(query.get("ssl_cert_reqs") ?? "") };
  if (files[0]) throw new SetupError(`Expected rediss://, since ${files[0][0]} is for TLS`);
  return undefined;
}
