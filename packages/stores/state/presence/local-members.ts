import { batched } from "../backends/batched.ts";
import type { Topic } from "../pubsub/topic.ts";
import type { MemberChange, PresenceStore } from "./store.ts";

export type Announce = (lease: string, changes: MemberChange[]) => Promise<void>;

/**
 * Keeps the store, and the other nodes, up to date on this node's members. There is one cure for every doubt
 * about what they have: all seats are written again under a new lease, and the old one ends.
 */
export class Seats {
  readonly #store: PresenceStore;
  readonly #announce: Announce;
  readonly #ttl: number;
  readonly #node = crypto.randomUUID();
  readonly #taken = new Map<string, MemberChange>();
  readonly #unsaved = new Map<string, MemberChange>();
  readonly #flush = batched<never>(() => this.#write());
  #leases = 0;
  #lease: string | undefined;
  #isInDoubt = false;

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
    if (isTaken) this.#taken.set(key, change);
    else this.#taken.delete(key);
  }

  save(): Promise<void> {
    return this.#flush([]);
  }

  doubt(): void {
    this.#isInDoubt = true;
  }

  /** Gives the leases that are alive. */
  async renew(): Promise<Set<string>> {
    const lease = this.#lease;
    const alive = new Set(await this.#store.renew(lease, this.#ttl));
    if (lease !== undefined && lease === this.#lease && !alive.has(lease)) this.doubt();
    return alive;
  }

  async close(): Promise<void> {
    for (const { topic, member } of this.#taken.values()) this.set(topic, member, false);
    await this.save();
    const lease = this.#lease;
    this.#lease = undefined;
    if (lease !== undefined) await this.#store.close(lease);
  }

  async #write(): Promise<void> {
    const changes = [...this.#unsaved.values()];
    const lease = this.#isInDoubt ? undefined : this.#lease;
    if (changes.length === 0 && !this.#isInDoubt) return;
    this.#unsaved.clear();
    this.#isInDoubt = false;
    try {
      if (lease === undefined || !(await this.#send(lease, changes))) await this.#startOver();
    } catch (error) {
      this.doubt();
      throw error;
    }
  }

  async #send(lease: string, changes: MemberChange[]): Promise<boolean> {
    const isAlive = await this.#store.change(lease, changes);
    if (isAlive) await this.#announce(lease, changes);
    return isAlive;
  }

  async #startOver(): Promise<void> {
    const former = this.#lease;
    const seats = [...this.#taken.values()];
    const lease = seats.length > 0 ? `${this.#node}.${++this.#leases}` : undefined;
    if (lease !== undefined) {
      await this.#store.open(lease, this.#ttl);
      if (!(await this.#send(lease, seats))) this.doubt();
    }
    this.#lease = lease;
    if (former !== undefined) await this.#store.close(former);
  }
}
