import { randomBytes } from "node:crypto";
import type { Topic } from "./topic.ts";

/** The most that one channel keeps. It is half the default send buffer, so a whole replay fits in that. */
export const MAX_REPLAY_BYTES = 4 * 1024 * 1024;
/** What each message counts for beyond its own bytes, which bounds their number too. */
export const ENTRY_OVERHEAD_BYTES = 256;
/** How long past its window a quiet channel remembers its newest id. */
export const NEWEST_ID_TTL_MS = 86_400_000;
/** How long a message from the outbox is remembered, in case it is delivered again. */
export const DEDUPE_WINDOW_MS = 3_600_000;

/** A broadcast to store for replay. It may wait in the outbox as JSON, so the field names must not change. */
export interface NewReplayEntry {
  topic: Topic;
  text: string;
  tag: string;
  keep: number;
  mayRepeat: boolean;
}

/** Each message names the one before it, so whoever has an id can tell whether anything is missing. */
export interface ReplayEntry {
  previous: string;
  id: string;
  text: string;
}

/**
 * An id is `epoch-offset-tag`. The epoch is new whenever a topic's log restarts. The offset is 15 digits, and
 * counts the log's bytes up to the message's end. The tag is the message's own, so a store that has lost its
 * last writes never gives the same id to another.
 */
export interface ReplayStore {
  /** Stores each entry and publishes `previous id text` on the bus in one step, so both have one order. */
  append(newEntries: NewReplayEntry[]): Promise<void>;
  /** Returns the newest id, and what is still stored from the offset `from` up to it. */
  read(
    topic: Topic,
    keep: number,
    from: number | undefined,
  ): Promise<{ newest: string; entries: ReplayEntry[] }>;
}

const ID = /^[0-9a-f]{8}-\d{15}-[0-9a-f]{16}$/;

export function newTag(): string {
  return randomBytes(8).toString("hex");
}

/** The id that comes before a log's first message. */
export function firstId(): string {
  return `${newTag().slice(0, 8)}-${"0".repeat(15)}-${"0".repeat(16)}`;
}

export function offsetOf(id: string): number | undefined {
  return ID.test(id) ? Number(id.slice(9, 24)) : undefined;
}

export function isAtOrBefore(id: string, other: string): boolean {
  return id <= other && id.startsWith(other.slice(0, 9));
}

export function parseEntry(line: string): ReplayEntry {
  const [previous = "", id = ""] = line.split(" ", 2);
  return { previous, id, text: line.slice(previous.length + id.length + 2) };
}

export function isCompleteHistory(newest: string, after: string, entries: ReplayEntry[]): boolean {
  const isUnbroken = entries.every(({ previous }, index) => previous === (entries[index - 1]?.id ?? after));
  return isUnbroken && (entries.at(-1)?.id ?? after) === newest;
}
