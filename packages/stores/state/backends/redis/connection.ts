import type { Redis, RedisOptions } from "ioredis";
import { z } from "zod";
import {
  ErrorType,
  type Logger,
  messageOf,
  outsideScope,
  SetupError,
  TypedError,
} from "../../../../core/index.ts";
import { addressOf } from "../../../db/index.ts";
import { disconnectOnReplyTimeout } from "./reply-timeout.ts";

export const redisSettings = z.strictObject({
  /** If set, jobs and shared state run on Redis in place of Postgres. */
  url: z
    .string()
    .regex(/^rediss?:\/\//, "Expected a URL such as redis://:password@host:6379")
    .refine(isWellFormed, 'Expected a valid URL. In a password, percent-encode "/", "?", "#", "@" and "%"')
    .optional(),
  /** The prefix of all of Nuncio's keys and channels. Apps that share a Redis each need their own. */
  prefix: z
    .string()
    .regex(/^[\w.-]+$/, 'Expected letters, digits, "_", "." and "-"')
    .default("nuncio"),
});

/** The client would quote a URL that it cannot read, or take a part of its password for the host. */
function isWellFormed(text: string): boolean {
  try {
    const { username, password, pathname, search, hash } = new URL(text);
    decodeURIComponent(username + password);
    return !`${pathname}${search}${hash}`.includes("@");
  } catch {
    return false;
  }
}

/** How long a caller waits for a Redis that is down or does not respond, before it gets an error. */
const REPLY_TIMEOUT_MS = 4000;

const OPTIONS = {
  lazyConnect: true,
  connectTimeout: REPLY_TIMEOUT_MS,
  keepAlive: 10_000,
  retryStrategy: (attempt) => Math.min(50 * 2 ** attempt, 500),
  // A command whose caller was told of an outage must not run later, and none may run twice.
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  maxRetriesPerRequest: 0,
  // After a failover the old primary keeps its connections, and only a new one finds the server that accepts writes.
  reconnectOnError: ({ message }) => /(^|-)READONLY /.test(message),
} satisfies RedisOptions;

/** One app's Redis. Each client reconnects by itself, and fails at once while it is disconnected. */
export class RedisConnection {
  readonly client: Redis;
  readonly prefix: string;
  readonly #address: string;
  readonly #logger: Logger;
  readonly #clients = new Set<Redis>();

  private constructor(client: Redis, url: string, prefix: string, logger: Logger) {
    this.client = client;
    this.prefix = prefix;
    this.#address = addressOf(url);
    this.#logger = logger;
  }

  static async open(url: string, prefix: string, logger: Logger): Promise<RedisConnection> {
    const { Redis } = await import("ioredis");
    const redis = new RedisConnection(new Redis(url, OPTIONS), url, prefix, logger);
    await redis.#connect(redis.client, REPLY_TIMEOUT_MS);
    return redis;
  }

  /** Opens another connection, for commands that block or subscribe. `close` closes it too. */
  duplicate(options: RedisOptions = {}, timeoutMs: number = REPLY_TIMEOUT_MS): Promise<Redis> {
    return this.#connect(this.client.duplicate(options), timeoutMs);
  }

  key(...parts: string[]): string {
    return [this.prefix, ...parts].join(":");
  }

  /** Returns Redis's reply, or throws `UNAVAILABLE`. */
  async request<Result>(reply: Promise<Result>): Promise<Result> {
    try {
      return await reply;
    } catch (error) {
      // The client's error carries the command's arguments.
      const cause = new Error(`Redis at ${this.#address}: ${messageOf(error)}`);
      const message = "A store is unavailable. Try again shortly.";
      throw new TypedError({ type: ErrorType.UNAVAILABLE, message, cause });
    }
  }

  close(): void {
    for (const client of this.#clients) client.disconnect();
  }

  async #connect(client: Redis, timeoutMs: number): Promise<Redis> {
    disconnectOnReplyTimeout(client, timeoutMs);
    let lastError: string | undefined;
    let isUp = false;
    client.on("error", (error) => {
      lastError = messageOf(error);
      // Once for each outage, not for each try.
      if (isUp) this.#logger.warn({ reason: lastError }, "Lost a connection to Redis; reconnecting");
      isUp = false;
    });
    client.on("ready", () => {
      isUp = true;
    });
    try {
      await outsideScope(() => client.connect());
      // If Redis refuses the numbered database, the client would continue in database 0.
      if (lastError) throw new Error(lastError);
    } catch (error) {
      client.disconnect();
      const reason = lastError ?? messageOf(error);
      throw new SetupError(`Cannot connect to Redis at ${this.#address}: ${reason}. Check REDIS_URL.`);
    }
    this.#clients.add(client);
    return client;
  }
}
