import { ErrorType, outsideScope, TypedError } from "../../../core/index.ts";
import type { JobHost } from "../host.ts";
import { toUnavailableError, withDeadline } from "./deadline.ts";
import type { Queues } from "./queues.ts";

/** The app's connection to its queues. It connects, and loads BullMQ, at first use. */
export class QueueConnection {
  readonly #host: JobHost;
  #queues: Promise<Queues> | undefined;
  #isClosed = false;

  constructor(host: JobHost) {
    this.#host = host;
  }

  async request<Result>(operation: (queues: Queues) => Promise<Result>): Promise<Result> {
    return withDeadline(operation(await this.open()));
  }

  async open(): Promise<Queues> {
    if (this.#isClosed)
      throw new TypedError({ type: ErrorType.UNAVAILABLE, message: "The app has stopped." });
    this.#queues ??= outsideScope(() => connect(this.#host)).catch((error) => {
      this.#queues = undefined;
      throw toUnavailableError(error);
    });
    return this.#queues;
  }

  /** Rejects new requests, and disconnects once the code that already uses the queues has released them. */
  async closeAfter(released: Promise<void>): Promise<void> {
    this.#isClosed = true;
    await released;
    await (await ignoreFailedStart(this.#queues))?.close();
  }
}

async function connect({ database, databaseUrl, redis, logger }: JobHost): Promise<Queues> {
  const { Queues } = await import("./queues.ts");
  const store = redis
    ? (await import("./redis/store.ts")).openRedisStore(redis, logger)
    : (await import("./postgres/store.ts")).openPostgresStore(database, databaseUrl, logger);
  return new Queues(await store);
}

/** Undefined if the start failed. That error was already thrown to the code that requested the start. */
export async function ignoreFailedStart<Part>(
  starting: Promise<Part> | undefined,
): Promise<Part | undefined> {
  return starting?.catch(() => undefined);
}
