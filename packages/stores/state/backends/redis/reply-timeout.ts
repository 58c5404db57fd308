import type { Redis } from "ioredis";
import { outsideScope } from "../../../../core/index.ts";

const TICK_MS = 250;

/**
 * Drops a connection whose oldest command has had no reply for `timeoutMs` milliseconds. That fails all that waits on
 * it, and the client connects again. The client's own `commandTimeout` would keep a dead connection, and would count
 * the time for which this process was blocked against a command that Redis has answered.
 */
export function disconnectOnReplyTimeout(client: Redis, timeoutMs: number): void {
  let oldest: unknown;
  let waited = 0;
  let timer: Timer | undefined;
  const tick = (): void => {
    const first = client.commandQueue.peekFront();
    waited = first && first === oldest ? waited + TICK_MS : TICK_MS;
    oldest = first;
    if (waited >= timeoutMs) client.stream.destroy(new Error(`No answer within ${timeoutMs} ms`));
  };
  client.on("connect", () => {
    clearInterval(timer);
    timer = outsideScope(() => setInterval(tick, TICK_MS).unref());
  });
  client.on("close", () => clearInterval(timer));
}
