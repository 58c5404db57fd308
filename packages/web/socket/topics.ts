import type { PubSubListener } from "../../state/index.ts";
import { broadcastFrame } from "./frames.ts";

/** A subscription, as the node sees it. */
export interface Watcher {
  readonly channel: string;
  /** Asks its guards again. */
  review(): void;
  /** While it is being decided, its session is not known yet, so it hears of every change. */
  noteSessionChange(id: string): void;
  /** Takes a broadcast that came while it was being decided. */
  hold(frame: string, size: number): void;
}

/** Hands what this node hears to its subscriptions. Those that have joined are served by Bun's topics. */
export class Topics implements PubSubListener {
  readonly #publish: (channel: string, frame: string, size: number) => void;
  readonly #decidingByChannel = new Groups<string>();
  /** Guarded subscriptions that have joined. Those of anonymous sockets are under undefined. */
  readonly #guardedBySession = new Groups<string | undefined>();

  constructor(publish: (channel: string, frame: string, size: number) => void) {
    this.#publish = publish;
  }

  deciding(watcher: Watcher): void {
    this.#decidingByChannel.add(watcher.channel, watcher);
  }

  watch(watcher: Watcher, sessionId: string | undefined): void {
    this.#guardedBySession.add(sessionId, watcher);
  }

  forget(watcher: Watcher): void {
    this.#decidingByChannel.delete(watcher);
    this.#guardedBySession.delete(watcher);
  }

  broadcast(channel: string, json: string): void {
    const frame = broadcastFrame(channel, json);
    const size = Buffer.byteLength(frame);
    this.#publish(channel, frame, size);
    for (const watcher of this.#decidingByChannel.of(channel)) watcher.hold(frame, size);
  }

  sessionChanged(id: string): void {
    for (const watcher of this.#decidingByChannel.all()) watcher.noteSessionChange(id);
    for (const watcher of this.#guardedBySession.of(id)) watcher.review();
  }

  resumed(): void {
    for (const watcher of [...this.#decidingByChannel.all(), ...this.#guardedBySession.all()])
      watcher.review();
  }
}

/** Watchers by key, each under one key at most. */
class Groups<Key> {
  readonly #groups = new Map<Key, Set<Watcher>>();
  readonly #keys = new Map<Watcher, { key: Key }>();

  add(key: Key, watcher: Watcher): void {
    this.#keys.set(watcher, { key });
    this.#groups.set(key, (this.#groups.get(key) ?? new Set<Watcher>()).add(watcher));
  }

  delete(watcher: Watcher): void {
    const place = this.#keys.get(watcher);
    if (!place) return;
    this.#keys.delete(watcher);
    const group = this.#groups.get(place.key);
    group?.delete(watcher);
    if (group?.size === 0) this.#groups.delete(place.key);
  }

  of(key: Key): Iterable<Watcher> {
    return this.#groups.get(key) ?? [];
  }

  all(): Iterable<Watcher> {
    return this.#keys.keys();
  }
}
