// The lease thread loads this file, so it imports nothing of Nuncio's.
import type { ClientConfig } from "pg";
import postgres from "postgres";

export const SCHEMA = "nuncio";

/**
 * The ways for `pg` to reach the database, to be tried in order. The app's own driver reads the URL, which is the
 * `href` from `readPostgresUrl`, because `pg` reads some of it differently: `sslmode=require` would check
 * certificates, and `options` would replace ours.
 */
export function clientConfigs(url: string): ClientConfig[] {
  const { options } = postgres(url); // It connects only at a query.
  const { application_name: name, options: given, ...parameters } = options.connection;
  const settings = Object.entries({ DateStyle: "ISO", ...parameters, search_path: SCHEMA }).map(
    ([key, value]) => `-c ${`${key}=${value}`.replace(/[\\\s]/g, "\\$&")}`,
  );
  const { pass, sslnegotiation, channel_binding: binding }: Record<string, unknown> = { ...options };
  const common = {
    user: String(options.user),
    database: options.database ?? undefined,
    ...(typeof pass === "string" && pass !== "" && { password: pass }),
    application_name: name === "postgres.js" ? "nuncio jobs" : name,
    options: [given, ...settings].filter(Boolean).join(" "),
    enableChannelBinding: binding !== "disable",
    ...(sslnegotiation === "direct" && { sslnegotiation: "direct" as const }),
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
  };
  return options.host.flatMap((host, index) =>
    tlsChoices(options.ssl).map((ssl) => ({ ...common, host, port: options.port[index], ssl })),
  );
}

/** The index of the config for the next host in the URL, with the same choice of TLS. */
export function onNextHost(configs: ClientConfig[], index: number): number {
  const hosts = new Set(configs.map(({ host, port }) => `${host}:${port}`));
  return (index + Math.floor(configs.length / hosts.size)) % configs.length;
}

function tlsChoices(mode: unknown): ClientConfig["ssl"][] {
  const unchecked = { rejectUnauthorized: false };
  if (mode === "prefer") return [unchecked, false];
  if (mode === "allow") return [false, unchecked];
  if (mode === "require") return [unchecked];
  return [typeof mode === "object" && mode !== null ? { ...mode } : Boolean(mode)];
}
