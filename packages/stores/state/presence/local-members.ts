import { batched } from "../backends/batched.ts";
import type { Topic } from "../pubsub/topic.ts";
import type { MemberChange, PresenceStore } from "./store.ts";

export type Announce = (lease: string, changes: MemberChange[]) => Promise<void>;

/**
 * Keeps the store, and the other nodes, up to date on this node's members. Whenever their copy may be stale,
 * all members are written again under a new lease, and the old one ends.
 */
export class LocalMembers {
  readonly #store: PresenceStore;
  readonly #announce: Announce;
  readonly #ttl: number;
  readonly #node = crypto.randomUUID();
  readonly #present = new Map<string, MemberChange>();
  readonly #unsaved = new Map<string, MemberChange>();
  readonly #flush = batched<never>(() => this.#write());
  #leaseCount = 0;
  #lease: string | undefined;
  #isStale = false;

  constructor(store: PresenceStore, announce: Announce, ttl: number) {
    this.#store = store;
    this.#announce = announce;
    this.#ttl = ttl;
  }

  isOwn(lease: string): boolean {
    return lease.startsWith(this.#node);
  }

  set(topic: Topic, member: string, isTaken: boolean): void {
    const key = `${topic}\n${member}`;
    const change = { topic, member, isTaken };
    this.#unsaved.set(key, change);
    if (isTaken) this.#present.set(key, change);
    else this.#present.delete(key);
  }

  save(): Promise<void> {
    return this.#flush([]);
  }

  markStale(): void {
    this.#isStale = true;
  }

  /** Returns the leases that are alive. */
  async renew(): Promise<Set<string>> {
    const lease = this.#lease;
    const alive = new Set(await this.#store.renew(lease, this.#ttl));
    if (lease !== undefined && lease === this.#lease && !alive.has(lease)) this.markStale();
    return alive;
  }

  async close(): Promise<void> {
    for (const { topic, member } of this.#present.values()) this.set(topic, member, false);
    await this.save();
    const lease = this.#lease;
    this.#lease = undefined;
    if (lease !== undefined) await this.#store.close(lease);
  }

  async #write(): Promise<void> {
    const changes = [...this.#unsaved.values()];
    const lease = this.#isStale ? undefined : this.#lease;
    if (changes.length === 0 && !this.#isStale) return;
    this.#unsaved.clear();
    this.#isStale = false;
    try {
      if (lease === undefined || !(await this.#send(lease, changes))) await this.#rewriteUnderNewLease();
    } catch (error) {
      this.markStale();
      throw error;
    }
  }

  async #send(lease: string, changes: MemberChange[]): Promise<boolean> {
    const isAlive = await this.#store.change(lease, changes);
    if (isAlive) await this.#announce(lease, changes);
    return isAlive;
  }

  async #rewriteUnderNewLease(): Promise<void> {
    const previous = this.#lease;
    const members = [...this.#present.values()];
    const lease = members.length > 0 ? `${this.#node}.${++this.#leaseCount}` : undefined;
    if (lease !== undefined) {
      await this.#store.open(lease, this.#ttl);
      if (!(await this.#send(lease, members))) this.markStale();
    }
    this.#lease = lease;
    if (previous !== undefined) await this.#store.close(previous);
  }
}
