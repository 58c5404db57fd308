import { z } from "zod";
import {
  type Session,
  type SessionData,
  type SessionListener,
  type Sessions,
  zDuration,
} from "../../../core/index.ts";
import type { SessionStore } from "../backends/stores.ts";
import type { PubSub } from "../pubsub/pubsub.ts";
import { toFields } from "./session-fields.ts";

const DAY_MS = 24 * 60 * 60 * 1000;
const MAX_TTL_MS = 400 * DAY_MS;

export const sessionSettings = z.strictObject({
  /** The time from signing in until the session ends. Browsers keep no cookie past 400 days. */
  ttl: zDuration(z.int().positive().max(MAX_TTL_MS)).prefault(30 * DAY_MS),
});

const TOKEN = /^[\w-]{43}$/;

/** The store knows a session only by the hash of its token, so a copy of the store signs nobody in. */
export class StoredSessions implements Sessions {
  readonly #store: SessionStore;
  readonly #pubsub: PubSub;
  readonly #ttl: number;

  constructor(store: SessionStore, pubsub: PubSub, ttl: number) {
    this.#store = store;
    this.#pubsub = pubsub;
    this.#ttl = ttl;
  }

  async find(token: string): Promise<Session | undefined> {
    return TOKEN.test(token) ? this.#store.get(idOf(token)) : undefined;
  }

  async create(data: SessionData): Promise<{ token: string; session: Session }> {
    const token = Buffer.from(crypto.getRandomValues(new Uint8Array(32))).toString("base64url");
    return { token, session: await this.#store.create(idOf(token), data, this.#ttl) };
  }

  async update(id: string, fields: Partial<SessionData>): Promise<Session | undefined> {
    const session = await this.#store.merge(id, fields);
    await this.#pubsub.announceSessionChange(id);
    return session;
  }

  async end(id: string): Promise<void> {
    await this.#store.delete(id);
    await this.#pubsub.announceSessionChange(id);
  }

  listen(listener: SessionListener): Promise<void> {
    return this.#pubsub.listen(listener);
  }

  async revoke(match: Partial<SessionData>, except?: string): Promise<number> {
    const { set, removed } = toFields(match);
    // Either would match other users' sessions.
    if (removed.length > 0 || Object.keys(set).length === 0) {
      throw new TypeError("sessions.revoke needs fields to match, such as { userId }, with none undefined.");
    }
    const ids = await this.#store.deleteMatching(set, except, this.#ttl);
    await Promise.all(ids.map((id) => this.#pubsub.announceSessionChange(id)));
    return ids.length;
  }
}

function idOf(token: string): string {
  return Bun.SHA256.hash(token, "base64url");
}
