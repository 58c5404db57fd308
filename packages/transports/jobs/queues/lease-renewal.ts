import type { RedisOptions } from "ioredis";

/**
 * One statement that extends the leases of all the jobs that some workers hold, and where to send it.
 * It is copied to the lease thread, so it can hold no function.
 */
export type LeaseRenewal = PostgresLeaseRenewal | RedisLeaseRenewal;

export interface PostgresLeaseRenewal {
  backend: "postgres";
  /** From `readPostgresUrl`. */
  href: string;
  timeoutMs: number;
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
