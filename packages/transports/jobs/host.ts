import type { Logger, Pipeline, Registry, Services } from "../../core/index.ts";
import type { Database, Outbox } from "../../stores/db/index.ts";
import type { AtRest, RedisConnection } from "../../stores/state/index.ts";
import type { JobSettings } from "./settings.ts";

/** Carries a plugin's value, such as a tenant or a trace, from an enqueue to its job. */
export interface JobContext {
  /** Whether a worker that lacks the plugin may run the job without the value. By default it leaves the job to another worker. */
  optional?: boolean;
  /** Called at enqueue. Return undefined when there is nothing to carry. */
  save(): unknown;
  /** Wraps each attempt of a job for which a value was saved. Return the result of `next()`. */
  restore(value: unknown, next: () => Promise<unknown>): Promise<unknown>;
}

export interface Cipher {
  seal(text: string): string;
  open(sealed: string): string;
}

export interface JobHost {
  readonly registry: Registry;
  readonly pipeline: Pipeline;
  readonly services: Services;
  readonly logger: Logger;
  readonly outbox: Outbox;
  readonly database: Database;
  readonly databaseUrl: string;
  /** If set, the queue is on Redis. */
  readonly redis: RedisConnection | undefined;
  readonly cipher: Cipher;
  readonly atRest: AtRest;
  /** By the name of the plugin. */
  readonly contexts: ReadonlyMap<string, JobContext>;
  readonly settings: JobSettings;
  /** `limits.shutdown`: at shutdown, an aborted job never gets more time than this to finish. */
  readonly shutdown: number;
  /** Wraps each attempt, so that a supervisor can tell a busy process from one that hangs. */
  runAttempt<Result>(attempt: () => Promise<Result>): Promise<Result>;
}
