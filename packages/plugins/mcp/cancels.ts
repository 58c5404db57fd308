import { api, type PluginHost } from "../../app/public.ts";

const SUBJECT = "mcp:cancel";

/**
 * Before revision 2026-07-28, a client cancels with a request of its own, which may reach any node. Its ids are
 * unique only to itself, so they are told apart by the random session id that it was given.
 */
export class Cancels {
  readonly #nodes: PluginHost["nodes"];
  readonly #running = new Map<string, () => void>();
  #hearing: Promise<void> | undefined;

  constructor(nodes: PluginHost["nodes"]) {
    this.#nodes = nodes;
  }

  /** Gives the function that ends the watch. */
  async watch(session: string, id: unknown, cancel: () => void): Promise<() => void> {
    const key = keyOf(session, id);
    this.#running.set(key, cancel);
    this.#hearing ??= this.#nodes
      .hear(SUBJECT, (heard) => this.#running.get(heard)?.())
      .catch((err) => {
        this.#hearing = undefined;
        api.logger.warn({ err }, "MCP cancels that reach other nodes cannot be heard for now");
      });
    await this.#hearing;
    return () => {
      if (this.#running.get(key) === cancel) this.#running.delete(key);
    };
  }

  async cancel(session: string, id: unknown): Promise<void> {
    const key = keyOf(session, id);
    const here = this.#running.get(key);
    if (here) here();
    else await this.#nodes.tell(SUBJECT, key);
  }
}

/** A digest is short whatever the client sent, and keeps the session id out of the stores. */
function keyOf(session: string, id: unknown): string {
  return Bun.SHA256.hash(JSON.stringify([session, id]), "base64url");
}
