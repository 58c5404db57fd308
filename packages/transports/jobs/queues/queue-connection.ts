import { ErrorType, outsideScope, TypedError } from "../../../core/index.ts";
import type { JobHost } from "../host.ts";
import { promptly, unavailable } from "./deadline.ts";
import type { Queues } from "./queues.ts";

/** The way to the queues. It connects, and loads the queue's library, at first use. */
export class QueueLink {
  readonly #host: JobHost;
  #queues: Promise<Queues> | undefined;
  #isClosed = false;

  constructor(host: JobHost) {
    this.#host = host;
  }

  async ask<Answer>(request: (queues: Queues) => Promise<Answer>): Promise<Answer> {
    return promptly(request(await this.open()));
  }

  async open(): Promise<Queues> {
    if (this.#isClosed)
      throw new TypedError({ type: ErrorType.UNAVAILABLE, message: "The app has stopped." });
    this.#queues ??= outsideScope(() => connect(this.#host)).catch((error) => {
      this.#queues = undefined;
      throw unavailable(error);
    });
    return this.#queues;
  }

  /** Takes no more requests, and disconnects once those who already hold the queues have let go. */
  async closeAfter(letGo: Promise<void>): Promise<void> {
    this.#isClosed = true;
    await letGo;
    await (await ifStarted(this.#queues))?.close();
  }
}

async function connect({ databaseUrl, redis, logger }: JobHost): Promise<Queues> {
  const { Queues } = await import("./queues.ts");
  const store = redis
    ? (await import("./redis/store.ts")).openRedisStore(redis.link, logger)
    : (await import("./postgres/store.ts")).openPostgresStore(databaseUrl, logger);
  return new Queues(await store);
}

/** A failure to start has already reached whoever asked for the start. */
export async function ifStarted<Part>(starting: Promise<Part> | undefined): Promise<Part | undefined> {
  return starting?.catch(() => undefined);
}
