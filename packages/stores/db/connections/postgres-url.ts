/** A URL as Nuncio has read it. Every Postgres client is configured from this. */
export interface PostgresUrl {
  /** The same, spelt so that postgres.js reads it rightly, and with only the parameters that it or Postgres takes. */
  href: string;
  /** The hosts and the database, with no credentials, for messages. */
  address: string;
  user: string;
  parameters: URLSearchParams;
  /** The seconds allowed for connecting, as to a database that has to wake. Zero if the URL does not say. */
  connectTimeout: number;
}

const HOST = String.raw`(?:\[[^\]@]*\]|[\p{L}\p{N}_.~-]|%[\da-f]{2})*(?::\d*)?`;
const PATH = "/[^?@]*|/[^?/:]*";
const PARAMETER =
  "(?:user|password|dbname|host|options|application_name|sslrootcert|sslcert|sslkey)=[^&]*|[^&@]*";
/** What follows the credentials. Only the database's name, and the values of some parameters, may hold an `@`. */
const ADDRESS = new RegExp(`^(${HOST}(?:,${HOST})*)(${PATH})?(?:\\?((?:(?:${PARAMETER})(?:&|$))*))?$`, "iu");

/** Settings of other clients, which Postgres would refuse. None of them makes a connection safer. */
const IGNORED = [
  ...["keepalives", "keepalives_interval", "keepalives_count", "tcp_user_timeout", "load_balance_hosts"],
  ...["sslcompression", "sslsni", "gsslib", "krbsrvname", "uselibpqcompat", "supa"],
  ...["connection_limit", "pool_timeout", "socket_timeout", "statement_cache_size"],
  ...["max_connection_lifetime", "max_idle_connection_lifetime"],
];

/** Reads a URL as libpq, node-postgres, Prisma and hosting services spell it. */
export function readPostgresUrl(url: string): PostgresUrl {
  const rest = url.slice(url.indexOf("://") + 3);
  // A password may not be encoded, so the credentials end at the first `@` that a valid address follows.
  const starts = [0, ...[...rest.matchAll(/@/g)].map(({ index }) => index + 1)];
  const start = starts.find((at) => ADDRESS.test(rest.slice(at)));
  const match = ADDRESS.exec(rest.slice(start));
  if (start === undefined || !match) {
    throw new Error("its host or port is not valid. Write it as postgres://user:password@host:5432/database");
  }
  const [, hosts = "", path = "", query = ""] = match;
  const [user = "", ...password] = rest.slice(0, Math.max(0, start - 1)).split(":");
  const parameters = translate(new URLSearchParams(query), hosts);
  const credentials = [user, password.join(":")].map((part) => encodeURIComponent(decode(part))).join(":");
  return {
    href: `postgres://${credentials}@${hosts}${path.replaceAll("#", "%23")}?${parameters}`,
    address: hosts + path,
    user: parameters.get("user") ?? decode(user),
    parameters,
    connectTimeout: Number(parameters.get("connect_timeout")) || 0,
  };
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function translate(parameters: URLSearchParams, hosts: string): URLSearchParams {
  const take = (name: string): string | null => {
    const value = parameters.get(name);
    parameters.delete(name);
    return value;
  };
  const fill = (name: string, value: string | null | false): void => {
    if (value && !parameters.has(name)) parameters.set(name, value);
  };
  for (const name of IGNORED) take(name);
  if (parameters.get("gssencmode") !== "require") take("gssencmode");
  fill("keep_alive", take("keepalives_idle"));
  fill("application_name", take("fallback_application_name"));
  fill("prepare", take("pgbouncer") === "true" && "false");
  const schema = take("schema");
  fill("search_path", schema !== null && schema !== "public" && `"${schema.replaceAll('"', '""')}"`);

  // To Prisma, a certificate with no key is the server's.
  if (!parameters.has("sslkey")) fill("sslrootcert", take("sslcert"));
  const given = take("sslmode") ?? take("ssl") ?? process.env["PGSSLMODE"] ?? process.env["PGSSL"];
  const hasFiles = ["sslrootcert", "sslcert"].some((name) => parameters.has(name));
  const accept = take("sslaccept");
  let mode = accept === "strict" ? "verify-full" : (given ?? (hasFiles ? "require" : "prefer"));
  if (mode === "no-verify" || accept === "accept_invalid_certs") take("sslrootcert");
  mode =
    { "no-verify": "require", "0": "disable", false: "disable", "1": "verify-full", true: "verify-full" }[
      mode
    ] ?? mode;
  parameters.set("sslmode", mode);

  // The driver takes a standby for a server that accepts writes.
  const wanted = parameters.get("target_session_attrs") ?? process.env["PGTARGETSESSIONATTRS"];
  const hasSeveral = (parameters.get("host") ?? hosts).includes(",");
  if (wanted === "read-write" || (!wanted && hasSeveral)) parameters.set("target_session_attrs", "primary");
  return parameters;
}
