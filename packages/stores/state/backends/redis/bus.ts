import type { Redis } from "ioredis";
import type { Bus } from "../stores.ts";
import type { RedisConnection } from "./connection.ts";

const PING_INTERVAL_MS = 2000;

/** Pub/sub on one Redis channel. One connection publishes, which keeps this node's order. */
export class RedisBus implements Bus {
  readonly #redis: RedisConnection;
  readonly #channel: string;
  /** The connections that listen, and whether each is subscribed now. */
  readonly #listeners = new Map<Redis, boolean>();

  constructor(redis: RedisConnection) {
    this.#redis = redis;
    this.#channel = redis.busChannel;
  }

  async publish(texts: string[]): Promise<void> {
    await this.#redis.request(
      Promise.all(texts.map((text) => this.#redis.client.publish(this.#channel, text))),
    );
  }

  async listen(onText: (text: string) => void, onResume: () => void): Promise<void> {
    // Subscribing again is done here, so that `onResume` comes only once it has worked.
    const listener = await this.#redis.duplicate({ autoResubscribe: false });
    listener.on("message", (_channel: string, text: string) => onText(text));
    const subscribe = async (): Promise<void> => {
      await listener.subscribe(this.#channel);
      this.#listeners.set(listener, true);
    };
    await this.#redis.request(subscribe()).catch((error) => {
      listener.disconnect();
      throw error;
    });
    listener.on("close", () => this.#listeners.set(listener, false));
    listener.on("ready", () => {
      subscribe().then(onResume, () => {
        if (listener.status === "ready") listener.disconnect(true);
      });
    });
    // A connection that only listens cannot tell a quiet server from a dead connection.
    const pingTimer = setInterval(() => {
      if (listener.status !== "ready") return;
      const { stream } = listener;
      listener.ping().catch(() => stream.destroy());
    }, PING_INTERVAL_MS).unref();
    listener.once("end", () => clearInterval(pingTimer));
  }

  async findProblem(): Promise<string | undefined> {
    for (const listener of this.#listeners.keys()) {
      const answer = await listener.ping().catch(() => undefined);
      if (answer && this.#listeners.get(listener)) continue;
      return `The connection that receives broadcasts from Redis at ${this.#redis.address} is down.`;
    }
    return undefined;
  }
}
