import { Client } from "pg";
import type { LeaseClient, PostgresLeaseRenewal } from "../lease-renewal.ts";
import { clientConfigs } from "./client-config.ts";

/** Runs in the lease thread. */
export function postgresLeaseClient(renewal: PostgresLeaseRenewal): LeaseClient {
  const { url, configIndex, timeouts, sql, values } = renewal;
  const client = new Client({ ...clientConfigs(url)[configIndex], ...timeouts });
  // A lost connection fails the next query. With no listener, its error would also end the thread.
  client.on("error", () => {});
  return {
    connect: () => client.connect(),
    renew: () => client.query(sql, values),
    close: () => void client.end(),
  };
}
