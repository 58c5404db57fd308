import type { RedisOptions } from "ioredis";
import type { ClientConfig } from "pg";

/**
 * One statement that extends the leases of all the jobs that some workers hold, and where to send it.
 * It is copied to the lease thread, so it can hold no function.
 */
export type LeaseRenewal = PostgresLeaseRenewal | RedisLeaseRenewal;

export interface PostgresLeaseRenewal {
  backend: "postgres";
  url: string;
  /** Which of `clientConfigs(url)` the main thread uses. A config may hold a function for TLS, so it is not copied. */
  configIndex: number;
  timeouts: Pick<ClientConfig, "connectionTimeoutMillis" | "query_timeout">;
  sql: string;
  values: string[];
}

export interface RedisLeaseRenewal {
  backend: "redis";
  options: Omit<RedisOptions, "replyMapping">;
  script: string;
  values: string[];
}

/** The lease thread's own connection. It does not reconnect: after a failure, the thread makes a new one. */
export interface LeaseClient {
  connect(): Promise<unknown>;
  renew(): Promise<unknown>;
  close(): void;
}
