/** Changes within this many milliseconds share a frame. */
const GATHER_MS = 25;

/**
 * One node's view of a channel's members. Snapshots and changes are both cut from `#told`, so they add up
 * whatever the store and the bus do.
 */
export class Roster {
  /** For each member, the leases under which it has a seat. */
  readonly #holders = new Map<string, Set<string>>();
  readonly #told = new Set<string>();
  readonly #touched = new Set<string>();
  readonly #tell: (joined: string[], left: string[]) => void;
  #snapshot: string | undefined;
  #timer: Timer | undefined;

  constructor(tell: (joined: string[], left: string[]) => void) {
    this.#tell = tell;
  }

  set(lease: string, member: string, isTaken: boolean): void {
    const holders = this.#holders.get(member) ?? new Set();
    if (isTaken) holders.add(lease);
    else holders.delete(lease);
    if (holders.size > 0) this.#holders.set(member, holders);
    else this.#holders.delete(member);
    this.#touched.add(member);
    this.#timer ??= setTimeout(() => this.#flush(), GATHER_MS).unref();
  }

  leases(): Set<string> {
    return new Set([...this.#holders.values()].flatMap((holders) => [...holders]));
  }

  drop(isGone: (lease: string) => boolean): void {
    for (const [member, holders] of this.#holders) {
      for (const lease of holders) if (isGone(lease)) this.set(lease, member, false);
    }
  }

  /** A JSON array. Changes that were waiting are told first. */
  snapshot(): string {
    this.#flush();
    this.#snapshot ??= `[${[...this.#told].join(",")}]`;
    return this.#snapshot;
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  #flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const touched = [...this.#touched];
    this.#touched.clear();
    const joined = touched.filter((member) => this.#holders.has(member) && !this.#told.has(member));
    const left = touched.filter((member) => !this.#holders.has(member) && this.#told.has(member));
    if (joined.length + left.length === 0) return;
    for (const member of joined) this.#told.add(member);
    for (const member of left) this.#told.delete(member);
    this.#snapshot = undefined;
    this.#tell(joined, left);
  }
}
