import postgres, { type Options, type Sql } from "postgres";
import { readPostgresUrl } from "./postgres-url.ts";

/** Seconds that a caller waits for a database that is away, before it is told so. */
export const UNAVAILABLE_AFTER_SECONDS = 4;

/** How long a connection stays open with nothing to do. */
export const IDLE_TIMEOUT_SECONDS = 10;

/** A write that was refused, by a read-only transaction or by a server that a failover has made a standby. */
export const READ_ONLY = "25006";

export function openPool(url: string, options: Options<Record<string, postgres.PostgresType>>): Sql {
  const { href, user, parameters, connectTimeout } = readPostgresUrl(url);
  // Postgres looks first in the schema named like the role, where an app's table `job` would be BullMQ's.
  const shadowed = user === "nuncio" && !href.includes("search_path");
  // The driver lets the last of a URL's parameters win over its options.
  const searchPath = options.connection?.["search_path"];
  return postgres(searchPath ? `${href}&search_path=${searchPath}` : href, {
    connect_timeout: UNAVAILABLE_AFTER_SECONDS,
    keep_alive: Number(parameters.get("keep_alive") ?? 10),
    // The default grows to 20 s, which would be the time to recover from an outage.
    backoff: (attempt) => Math.min(0.05 * 2 ** attempt, 0.5),
    onnotice: () => {},
    ...options,
    ...(connectTimeout > 0 && { connect_timeout: connectTimeout }),
    ...(parameters.get("prepare") === "false" && { prepare: false }),
    connection: {
      application_name: "nuncio",
      // The only style that the driver and Drizzle read, whatever the role sets.
      DateStyle: "ISO",
      ...(shadowed && { search_path: "public" }),
      ...options.connection,
    },
  });
}

/** date, time, timestamp and timestamptz, their arrays, and arrays of numeric. */
const TEXT_TYPES = [1082, 1083, 1114, 1184, 1182, 1115, 1185, 1231];
const JSON_TYPES = [114, 3802];

/** Drizzle's columns convert these themselves, so the driver must hand their text through. */
export const drizzleTypes: Record<string, postgres.PostgresType> = {
  text: {
    to: 1184,
    from: TEXT_TYPES,
    parse: (text: string) => text,
    serialize: (value: unknown) => (value instanceof Date ? value.toISOString() : value),
  },
  json: {
    to: 114,
    from: JSON_TYPES,
    parse(text: string) {
      const value: unknown = JSON.parse(text);
      // Drizzle parses any string once more, which would turn the string "123" into a number.
      return typeof value === "string" && isJson(value) ? text : value;
    },
    serialize: (value: unknown) => (typeof value === "string" ? value : JSON.stringify(value)),
  },
};

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
