import type { Redis, RedisOptions } from "ioredis";
import { z } from "zod";
import { ErrorType, type Logger, messageOf, outsideScope, TypedError } from "../../../../core/index.ts";
import { findServerProblem } from "./check-server.ts";
import { busChannel, connectionError, resolveClientOptions } from "./client-options.ts";
import { connect, REPLY_TIMEOUT_MS, reasonOf } from "./connect.ts";
import { type ClientOptions, parseRedisUrl, type RedisUrl } from "./url.ts";

export const redisSettings = z.strictObject({
  /** If set, jobs and shared state run on Redis in place of Postgres. */
  url: z
    .string()
    .superRefine((text, context) => {
      try {
        parseRedisUrl(text);
      } catch (error) {
        context.addIssue(messageOf(error));
      }
    })
    .optional(),
  /** The prefix of all of Nuncio's keys and channels. Apps that share a Redis each need their own. */
  prefix: z
    .string()
    .regex(/^[\w.-]+$/, 'Expected letters, digits, "_", "." and "-"')
    .default("nuncio"),
});

const retryDelay = (attempt: number): number => Math.min(50 * 2 ** attempt, 500);

const DEFAULTS = { connectTimeout: REPLY_TIMEOUT_MS, keepAlive: 10_000 };

/** The URL cannot change these. */
const OPTIONS = {
  lazyConnect: true,
  retryStrategy: retryDelay,
  sentinelRetryStrategy: retryDelay,
  sentinelReconnectStrategy: retryDelay,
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
  /** Where the URL leads, without its password. */
  readonly address: string;
  /** For a client that cannot be made with `duplicate`, such as one in another thread. */
  readonly options: ClientOptions;
  readonly busChannel: string;
  readonly #url: RedisUrl;
  readonly #logger: Pick<Logger, "warn">;
  readonly #clients = new Set<Redis>();

  private constructor(
    client: Redis,
    url: RedisUrl,
    options: ClientOptions,
    prefix: string,
    logger: Pick<Logger, "warn">,
  ) {
    this.client = client;
    this.prefix = prefix;
    this.address = url.address;
    this.options = options;
    this.busChannel = busChannel(prefix, options);
    this.#url = url;
    this.#logger = logger;
  }

  /** Throws a `SetupError` if Redis cannot be reached, or if Nuncio cannot work on it. */
  static async open(urlText: string, prefix: string, logger: Pick<Logger, "warn">): Promise<RedisConnection> {
    const url = parseRedisUrl(urlText);
    const options = { ...DEFAULTS, ...(await resolveClientOptions(url, prefix)) };
    const { Redis } = await import("ioredis");
    const redis = new RedisConnection(new Redis({ ...options, ...OPTIONS }), url, options, prefix, logger);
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
      const cause = new Error(`Redis at ${this.address}: ${reasonOf(error)}`);
      const message = "A store is unavailable. Try again shortly.";
      throw new TypedError({ type: ErrorType.UNAVAILABLE, message, cause });
    }
  }

  /** Why this node cannot write, enqueue or broadcast on Redis now, if it cannot. */
  findProblem(): Promise<string | undefined> {
    const { address, prefix, busChannel: channel } = this;
    return findServerProblem(this.client, { address, prefix, channel });
  }

  close(): void {
    for (const client of this.#clients) client.disconnect();
  }

  async #connect(client: Redis, timeoutMs: number): Promise<Redis> {
    let isUp = false;
    client.on("error", (error) => {
      // Once for each outage, not for each try.
      if (isUp) this.#logger.warn({ reason: reasonOf(error) }, "Lost a connection to Redis; reconnecting");
      isUp = false;
    });
    client.on("ready", () => {
      isUp = true;
    });
    try {
      await outsideScope(() => connect(client, timeoutMs));
    } catch (error) {
      throw connectionError(error, this.#url);
    }
    this.#clients.add(client);
    return client;
  }
}
