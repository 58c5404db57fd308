import type { Sql } from "postgres";
import { openPool, UNAVAILABLE_AFTER_SECONDS } from "./driver.ts";

const PROBE_EVERY_MS = 2000;
/** A probe that takes this long keeps the node from being ready. The connection gets longer before it is replaced. */
const LATE_AFTER_MS = 1000;
const RETRY_MS = 500;

interface Subscription {
  channel: string;
  onNotify(payload: string): void;
  /** Runs each time that it has started to listen. */
  onListen(): void;
}

/**
 * Every LISTEN of a node, on one connection that lasts. A connection that only listens cannot tell an idle server from
 * a dead one, so it is probed.
 */
export class Listener {
  readonly #url: string;
  readonly #subscriptions = new Set<Subscription>();
  #pool: Sql | undefined;
  #timer: Timer | undefined;
  #isClosed = false;
  #isLost = false;
  #isLate = false;

  constructor(url: string) {
    this.#url = url;
  }

  /** From a lost connection until it listens again, and while a probe is overdue. */
  get isDown(): boolean {
    return !this.#isClosed && (this.#isLost || this.#isLate);
  }

  async listen(subscription: Subscription): Promise<void> {
    this.#subscriptions.add(subscription);
    try {
      await (this.#pool ? this.#subscribe(this.#pool, subscription) : this.#connect());
    } catch (error) {
      this.#subscriptions.delete(subscription);
      throw error;
    }
    if (!this.#timer) this.#scheduleProbe(PROBE_EVERY_MS);
  }

  close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    return this.#drop(this.#pool);
  }

  async #connect(): Promise<void> {
    if (this.#isClosed) throw new Error("The app has stopped.");
    const pool = openPool(this.#url, { max: 1 });
    this.#pool = pool;
    try {
      await Promise.all([...this.#subscriptions].map((each) => this.#subscribe(pool, each)));
    } catch (error) {
      void this.#drop(pool);
      throw error;
    }
  }

  async #subscribe(pool: Sql, { channel, onNotify, onListen }: Subscription): Promise<void> {
    await pool.listen(
      channel,
      (payload) => this.#pool === pool && onNotify(payload),
      () => {
        if (this.#pool !== pool) return;
        this.#isLost = false;
        onListen();
      },
      // The driver listens again by itself, and may answer a probe before it has.
      () => {
        if (this.#pool === pool) this.#isLost = true;
      },
    );
  }

  #scheduleProbe(delay: number): void {
    if (!this.#isClosed) this.#timer = setTimeout(() => void this.#check(), delay);
  }

  async #check(): Promise<void> {
    const silence = Promise.withResolvers<never>();
    const deadline = setTimeout(silence.reject, UNAVAILABLE_AFTER_SECONDS * 1000).unref();
    const late = setTimeout(() => {
      this.#isLate = true;
    }, LATE_AFTER_MS).unref();
    // Only LISTEN and UNLISTEN travel over the driver's listening connection.
    const answer = this.#pool?.listen("nuncio_probe", () => {}).then((probe) => probe.unlisten());
    try {
      await Promise.race([answer ?? this.#connect(), silence.promise]);
      this.#scheduleProbe(PROBE_EVERY_MS);
    } catch {
      this.#isLost = true;
      void this.#drop(this.#pool);
      this.#scheduleProbe(RETRY_MS);
    } finally {
      clearTimeout(deadline);
      clearTimeout(late);
      this.#isLate = false;
    }
  }

  async #drop(pool: Sql | undefined): Promise<void> {
    if (this.#pool === pool) this.#pool = undefined;
    await pool?.end({ timeout: 0 });
  }
}
