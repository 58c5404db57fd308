import type { Bus } from "../stores.ts";
import type { RedisConnection } from "./connection.ts";

const PROBE_EVERY_MS = 2000;

/** Channels, unlike keys, are shared by all of a server's numbered databases. */
export function busChannel(link: RedisConnection): string {
  return link.key("bus", String(link.client.options.db ?? 0));
}

/** Pub/sub on one Redis channel. One connection publishes, which keeps this node's order. */
export class RedisBus implements Bus {
  readonly #link: RedisConnection;
  readonly #channel: string;

  constructor(link: RedisConnection) {
    this.#link = link;
    this.#channel = busChannel(link);
  }

  async publish(texts: string[]): Promise<void> {
    await this.#link.ask(Promise.all(texts.map((text) => this.#link.client.publish(this.#channel, text))));
  }

  async listen(onText: (text: string) => void, onResume: () => void): Promise<void> {
    // Subscribing again is done here, so that `onResume` comes only once it has worked.
    const listener = await this.#link.another({ autoResubscribe: false });
    listener.on("message", (_channel: string, text: string) => onText(text));
    listener.on("ready", () => {
      listener.subscribe(this.#channel).then(onResume, () => {
        if (listener.status === "ready") listener.disconnect(true);
      });
    });
    await this.#link.ask(listener.subscribe(this.#channel));
    // A connection that only listens cannot tell silence from death.
    const probing = setInterval(() => {
      if (listener.status !== "ready") return;
      const { stream } = listener;
      listener.ping().catch(() => stream.destroy());
    }, PROBE_EVERY_MS).unref();
    listener.once("end", () => clearInterval(probing));
  }
}
