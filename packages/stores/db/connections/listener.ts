import type { Sql } from "postgres";
import { openPool, UNAVAILABLE_AFTER_SECONDS } from "./driver.ts";

const PROBE_EVERY_MS = 2000;
const RETRY_MS = 500;

/** A LISTEN that lasts. A connection that only listens cannot tell an idle server from a dead one, so it is probed. */
export class Listener {
  readonly #url: string;
  readonly #channel: string;
  readonly #onNotify: (payload: string) => void;
  readonly #onListen: () => void;
  #pool: Sql | undefined;
  #timer: Timer | undefined;
  #isClosed = false;
  /** From a failed probe until it listens again. */
  isDown = false;

  constructor(url: string, channel: string, onNotify: (payload: string) => void, onListen: () => void) {
    this.#url = url;
    this.#channel = channel;
    this.#onNotify = onNotify;
    this.#onListen = onListen;
  }

  async start(): Promise<void> {
    await this.#connect();
    this.#scheduleProbe(PROBE_EVERY_MS);
  }

  close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    return this.#drop();
  }

  async #connect(): Promise<void> {
    const pool = openPool(this.#url, { max: 1 });
    this.#pool = pool;
    await pool.listen(
      this.#channel,
      (payload) => this.#pool === pool && this.#onNotify(payload),
      () => this.#pool === pool && this.#onListen(),
    );
  }

  #scheduleProbe(delay: number): void {
    if (!this.#isClosed) this.#timer = setTimeout(() => void this.#check(), delay);
  }

  async #check(): Promise<void> {
    const silence = Promise.withResolvers<never>();
    const deadline = setTimeout(silence.reject, UNAVAILABLE_AFTER_SECONDS * 1000).unref();
    // Only LISTEN and UNLISTEN travel over the driver's listening connection.
    const answer = this.#pool?.listen("nuncio_probe", () => {}).then((probe) => probe.unlisten());
    try {
      await Promise.race([answer ?? this.#connect(), silence.promise]);
      this.isDown = false;
      this.#scheduleProbe(PROBE_EVERY_MS);
    } catch {
      this.isDown = true;
      void this.#drop();
      this.#scheduleProbe(RETRY_MS);
    } finally {
      clearTimeout(deadline);
    }
  }

  async #drop(): Promise<void> {
    const pool = this.#pool;
    this.#pool = undefined;
    await pool?.end({ timeout: 0 });
  }
}
