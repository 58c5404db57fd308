import { ANY_CHANGE } from "./live-run.ts";

export interface Dependent {
  /** Something that it has read may have changed. */
  request(): void;
}

/** Who has read which tables, and when each table last changed. */
export class Dependencies {
  readonly #dependents = new Map<string, Set<Dependent>>();
  readonly #keys = new Map<Dependent, Set<string>>();
  readonly #changedAt = new Map<string, number>();
  #allChangedAt = 0;
  /** Counts changes. Read it before a run takes its snapshot. */
  clock = 0;

  /** Replaces what `dependent` has read. Its tables are known only after a run, so this finds changes during the run. */
  set(dependent: Dependent, keys: Set<string>, startedAt: number): void {
    this.remove(dependent);
    this.#keys.set(dependent, keys);
    let changedAt = this.#allChangedAt;
    for (const key of keys) {
      this.#dependents.getOrInsertComputed(key, () => new Set()).add(dependent);
      changedAt = Math.max(changedAt, this.#changedAt.get(key) ?? 0);
    }
    if (changedAt > startedAt) dependent.request();
  }

  remove(dependent: Dependent): void {
    for (const key of this.#keys.get(dependent) ?? []) {
      const dependents = this.#dependents.get(key);
      if (dependents?.delete(dependent) && dependents.size === 0) this.#dependents.delete(key);
    }
    this.#keys.delete(dependent);
  }

  changed(key: string): void {
    this.clock++;
    for (const each of [key, ANY_CHANGE]) {
      this.#changedAt.set(each, this.clock);
      for (const dependent of this.#dependents.get(each) ?? []) dependent.request();
    }
  }

  allChanged(): void {
    this.#allChangedAt = ++this.clock;
    this.#changedAt.clear();
    for (const dependent of this.#keys.keys()) dependent.request();
  }
}
