import { api, type PluginHost } from "../../app/public.ts";

const SUBJECT = "mcp:cancel";

/**
 * Before revision 2026-07-28, a client cancels with a request of its own, which may reach any node. Its ids are
 * unique only to itself, so they are told apart by the random session id that it was given.
 */
export class Cancellations {
  readonly #nodes: PluginHost["nodes"];
  readonly #running = new Map<string, () => void>();
  #subscribing: Promise<void> | undefined;

  constructor(nodes: PluginHost["nodes"]) {
    this.#nodes = nodes;
  }

  /** Returns a function that stops watching. */
  async watch(session: string, id: unknown, cancel: () => void): Promise<() => void> {
    const key = keyOf(session, id);
    this.#running.set(key, cancel);
    this.#subscribing ??= this.#nodes
      .subscribe(SUBJECT, (cancelledKey) => this.#running.get(cancelledKey)?.())
      .catch((err) => {
        this.#subscribing = undefined;
        api.logger.warn({ err }, "MCP cancellations that reach other nodes cannot be received for now");
      });
    await this.#subscribing;
    return () => {
      if (this.#running.get(key) === cancel) this.#running.delete(key);
    };
  }

  async cancel(session: string, id: unknown): Promise<void> {
    const key = keyOf(session, id);
    const here = this.#running.get(key);
    if (here) here();
    else await this.#nodes.publish(SUBJECT, key);
  }
}

/** A digest is short whatever the client sent, and keeps the session id out of the stores. */
function keyOf(session: string, id: unknown): string {
  return Bun.SHA256.hash(JSON.stringify([session, id]), "base64url");
}
