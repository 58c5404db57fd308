import type { Redis } from "ioredis";
import { messageOf } from "../../../../core/index.ts";
import { disconnectOnReplyTimeout } from "./reply-timeout.ts";
import type { ClientOptions } from "./url.ts";

/** How long a caller waits for a Redis that is down or does not respond, before it gets an error. */
export const REPLY_TIMEOUT_MS = 4000;

/** Redis quotes the arguments of a command that it does not know, and one of them may be the password. */
export function reasonOf(error: unknown): string {
  return messageOf(error).replace(/,? with args beginning with.*/s, "");
}

/** Connects for the first time. At the first error it disconnects, and throws one that holds no password. */
export async function connect(client: Redis, timeoutMs: number = REPLY_TIMEOUT_MS): Promise<void> {
  disconnectOnReplyTimeout(client, timeoutMs);
  try {
    // Only the event has the real reason. It is also the only sign that Redis refused the numbered database, or
    // that no Sentinel answers.
    await new Promise((resolve, reject) => client.on("error", reject).connect().then(resolve, reject));
  } catch (error) {
    client.disconnect();
    throw new Error(reasonOf(error));
  }
}

/** Runs the work on a connection of its own, which does not reconnect. */
export async function withClient<Result>(
  options: ClientOptions,
  work: (client: Redis) => Promise<Result>,
): Promise<Result> {
  const { Redis } = await import("ioredis");
  const client = new Redis({
    connectTimeout: REPLY_TIMEOUT_MS,
    ...options,
    lazyConnect: true,
    retryStrategy: () => null,
    enableReadyCheck: false,
    failoverDetector: false,
  });
  await connect(client);
  try {
    return await work(client);
  } finally {
    client.disconnect();
  }
}
