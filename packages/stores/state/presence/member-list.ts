/** Changes within this many milliseconds share a frame. */
const BATCH_DELAY_MS = 25;

/**
 * One node's view of a channel's members. Snapshots and changes are both computed from `#published`, so they agree
 * whatever the store and the bus do.
 */
export class MemberList {
  /** For each member, the leases under which it is present. */
  readonly #holders = new Map<string, Set<string>>();
  readonly #published = new Set<string>();
  readonly #changed = new Set<string>();
  readonly #onChange: (joined: string[], left: string[]) => void;
  #snapshot: string | undefined;
  #timer: Timer | undefined;

  constructor(onChange: (joined: string[], left: string[]) => void) {
    this.#onChange = onChange;
  }

  set(lease: string, member: string, isTaken: boolean): void {
    const holders = this.#holders.get(member) ?? new Set();
    if (isTaken) holders.add(lease);
    else holders.delete(lease);
    if (holders.size > 0) this.#holders.set(member, holders);
    else this.#holders.delete(member);
    this.#changed.add(member);
    this.#timer ??= setTimeout(() => this.#flush(), BATCH_DELAY_MS).unref();
  }

  leases(): Set<string> {
    return new Set([...this.#holders.values()].flatMap((holders) => [...holders]));
  }

  drop(isGone: (lease: string) => boolean): void {
    for (const [member, holders] of this.#holders) {
      for (const lease of holders) if (isGone(lease)) this.set(lease, member, false);
    }
  }

  /** A JSON array. Pending changes are reported first. */
  snapshot(): string {
    this.#flush();
    this.#snapshot ??= `[${[...this.#published].join(",")}]`;
    return this.#snapshot;
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  #flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const changed = [...this.#changed];
    this.#changed.clear();
    const joined = changed.filter((member) => this.#holders.has(member) && !this.#published.has(member));
    const left = changed.filter((member) => !this.#holders.has(member) && this.#published.has(member));
    if (joined.length + left.length === 0) return;
    for (const member of joined) this.#published.add(member);
    for (const member of left) this.#published.delete(member);
    this.#snapshot = undefined;
    this.#onChange(joined, left);
  }
}
