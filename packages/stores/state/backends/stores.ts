import type { Session, SessionData } from "../../../core/index.ts";
import type { PresenceStore } from "../presence/store.ts";
import type { ReplayStore } from "../pubsub/replay.ts";
import type { SessionFields } from "../sessions/session-fields.ts";

/** Sessions by id, which is a hash of the token. An expired one is never returned. */
export interface SessionStore {
  get(id: string): Promise<Session | undefined>;
  create(id: string, data: SessionData, ttl: number): Promise<Session>;
  /** Merges the fields in atomically, and keeps the expiry. Undefined if the session has ended. */
  merge(id: string, fields: Partial<SessionData>): Promise<Session | undefined>;
  delete(id: string): Promise<void>;
  /**
   * Deletes each session that has all of these fields, other than the one with the id `except`. Returns their ids.
   * `ttl` is how long a session lasts.
   */
  deleteMatching(fields: SessionFields, except: string | undefined, ttl: number): Promise<string[]>;
}

/** Texts that expire, for the cache and for idempotency keys. `entryKey` names them. */
export interface EntryStore {
  get(key: string): Promise<string | undefined>;
  set(key: string, value: string, ttl: number): Promise<void>;
  /** Sets it atomically, but only if the key is free or holds `token`. Returns whether it did. */
  claim(key: string, token: string, value: string, ttl: number): Promise<boolean>;
  /** Deletes it only if it holds `token`. */
  release(key: string, token: string): Promise<void>;
  delete(key: string): Promise<void>;
}

export interface RateCounterStore {
  /** Counts one use. Returns the milliseconds until the window ends if that is over `max`, and otherwise 0. */
  consume(key: string, max: number, window: number): Promise<number>;
}

/** Carries text of any size to every listening node, this one included, in each sender's order. */
export interface Bus {
  publish(texts: string[]): Promise<void>;
  /** Resolves once it listens. After an outage it resumes by itself and calls `onResume`. */
  listen(onText: (text: string) => void, onResume: () => void): Promise<void>;
  /** Why this node cannot use the bus now, if it cannot. On Postgres, the database watches its own listeners. */
  findProblem?(): Promise<string | undefined>;
}

/** The shared state of an app, all on one backend. */
export interface Stores {
  sessions: SessionStore;
  rateCounters: RateCounterStore;
  entries: EntryStore;
  bus: Bus;
  presence: PresenceStore;
  replay: ReplayStore;
  /** Removes what has expired, where the backend does not do so itself. */
  sweep(): Promise<void>;
}
