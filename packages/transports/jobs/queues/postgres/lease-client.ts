// The lease thread loads this file, so it imports nothing of Nuncio's.
import postgres from "postgres";
import type { LeaseClient, PostgresLeaseRenewal } from "../lease-renewal.ts";

export function postgresLeaseClient({ href, timeoutMs, sql, values }: PostgresLeaseRenewal): LeaseClient {
  const seconds = timeoutMs / 1000;
  const client = postgres(href, {
    ...{ max: 1, fetch_types: false, connect_timeout: seconds, query_timeout: seconds, cancel_timeout: 1 },
    connection: { application_name: "nuncio jobs" },
  });
  return {
    // The driver connects at the first query.
    connect: async () => {},
    renew: () => client.unsafe(sql, values),
    close: () => void client.end({ timeout: 0 }),
  };
}
