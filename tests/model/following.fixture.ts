import type { TestSocket } from "nuncio/testing";
import type { Follower } from "./programs.fixture.ts";

/** One subscriber of the ids that a program has written. */
export class Following {
  readonly #socket: TestSocket;
  readonly #action: Follower["action"];
  readonly #params: object;
  readonly #messageId = crypto.randomUUID();
  #fresh: string | undefined;

  constructor(socket: TestSocket, { action, holdMs }: Follower, program: number) {
    this.#socket = socket;
    this.#action = action;
    this.#params = { program, holdMs };
    socket.send({ messageType: "live", messageId: this.#messageId, action, params: this.#params });
  }

  get results(): number[][] {
    return this.#frames.flatMap(({ result }) => (Array.isArray(result) ? [result] : []));
  }

  /** False until `callAfresh` has been answered. */
  get isCurrent(): boolean {
    return this.#fresh !== undefined && JSON.stringify(this.results.at(-1)) === this.#fresh;
  }

  get #frames(): TestSocket["frames"] {
    return this.#socket.frames.filter(({ messageId }) => messageId === this.#messageId);
  }

  async callAfresh(): Promise<void> {
    this.#fresh = JSON.stringify(await this.#socket.call(this.#action, { ...this.#params, holdMs: 0 }));
  }

  /** Ends it, and says which guarantees it saw broken. */
  async end(): Promise<string[]> {
    const messageId = this.#messageId;
    this.#socket.send({ messageType: "cancel", messageId });
    const { error } = await this.#socket.waitFor((frame) => frame.messageId === messageId && frame.error);
    const { results } = this;
    // A program only adds rows.
    const hasGrown = (ids: number[], index: number): boolean =>
      index === 0 || ids.length > (results[index - 1]?.length ?? 0);
    return [
      ...(error?.type === "CANCELLED" ? [] : [`failed: ${error?.type} ${error?.message}`]),
      ...(this.isCurrent ? [] : [`did not reach ${this.#fresh}`]),
      ...(results.every(hasGrown) ? [] : ["got an equal or older result"]),
    ].map((problem) => `a subscriber of ${this.#action} ${problem}, with ${JSON.stringify(results)}`);
  }
}
