/** Items grouped by key. An item is in at most one group. */
export class GroupedSet<Key, Item> {
  readonly #groups = new Map<Key, Set<Item>>();
  readonly #keys = new Map<Item, { key: Key }>();

  add(key: Key, item: Item): void {
    this.#keys.set(item, { key });
    this.#groups.set(key, (this.#groups.get(key) ?? new Set<Item>()).add(item));
  }

  delete(item: Item): void {
    const place = this.#keys.get(item);
    if (!place) return;
    this.#keys.delete(item);
    const group = this.#groups.get(place.key);
    group?.delete(item);
    if (group?.size === 0) this.#groups.delete(place.key);
  }

  of(key: Key): Iterable<Item> {
    return this.#groups.get(key) ?? [];
  }

  all(): Iterable<Item> {
    return this.#keys.keys();
  }
}
