/** Watchers by key, each under one key at most. */
export class Groups<Key, Watcher> {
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
