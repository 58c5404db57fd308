import { api, type PluginHost } from "../../../app/public.ts";
import { type CallStore, MAX_CALLS } from "./call-store.ts";

/** It names the format, since two versions may run at once. */
const SUBJECT = "dashboard:calls:1";
const SEND_DELAY_MS = 500;
/** A busy process sends only its newest calls, so that it cannot flood the other nodes. */
const MAX_MESSAGE_CHARACTERS = 250_000;

/** Shares calls between the app's processes, so that the page also shows those of commands and workers. */
export class CallRelay {
  readonly #nodes: PluginHost["nodes"];
  readonly #store: CallStore;
  readonly #sender = `${crypto.randomUUID()}\n`;
  readonly #unsent = new Set<string>();
  #timer: Timer | undefined;
  #sending: Promise<void> | undefined;

  constructor(nodes: PluginHost["nodes"], store: CallStore) {
    this.#nodes = nodes;
    this.#store = store;
  }

  /** A message is a line that names its sender, and then a line for each call. */
  async start(): Promise<void> {
    const receive = (message: string): void => {
      if (message.startsWith(this.#sender)) return;
      for (const json of message.split("\n").slice(1)) this.#store.set(JSON.parse(json).id, json);
    };
    await this.#nodes.subscribe(SUBJECT, receive).catch((err) => {
      api.logger.warn({ err }, "The dashboard will not show the calls of other processes");
    });
    this.#timer = setInterval(() => this.#flush(), SEND_DELAY_MS).unref();
  }

  add(id: string): void {
    this.#unsent.add(id);
    const [oldest = id] = this.#unsent;
    if (this.#unsent.size > MAX_CALLS) this.#unsent.delete(oldest);
  }

  /** Sends what is left, which for a command is all. */
  async stop(): Promise<void> {
    clearInterval(this.#timer);
    await this.#sending;
    await this.#flush();
  }

  #flush(): Promise<void> {
    this.#sending ??= this.#send().finally(() => {
      this.#sending = undefined;
    });
    return this.#sending;
  }

  async #send(): Promise<void> {
    const lines: string[] = [];
    let characters = 0;
    for (const id of [...this.#unsent].reverse()) {
      const json = this.#store.json(id);
      if (json === undefined || characters > MAX_MESSAGE_CHARACTERS) continue;
      characters += json.length;
      lines.unshift(json);
    }
    this.#unsent.clear();
    if (lines.length === 0) return;
    await this.#nodes.publish(SUBJECT, this.#sender + lines.join("\n")).catch((err) => {
      api.logger.debug({ err }, "The dashboard could not share its calls");
    });
  }
}
