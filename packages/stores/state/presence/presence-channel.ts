import type { Topic } from "../pubsub/topic.ts";
import type { Seats } from "./local-members.ts";
import type { Roster } from "./roster.ts";
import type { PresenceStore } from "./store.ts";

/** This node's own members are known first-hand, so they stay through an outage. */
export const HERE = "here";

/** A channel with presence, for as long as this node has a subscriber to it. */
export class Room {
  readonly roster: Roster;
  visitors = 0;
  readonly #topic: Topic;
  readonly #store: PresenceStore;
  readonly #seats: Seats;
  readonly #sockets = new Map<string, number>();
  #isStale = true;
  #loading: Promise<void> | undefined;
  #heardMeanwhile: [lease: string, member: string, isTaken: boolean][] | undefined;

  constructor(topic: Topic, roster: Roster, store: PresenceStore, seats: Seats) {
    this.#topic = topic;
    this.roster = roster;
    this.#store = store;
    this.#seats = seats;
  }

  /** Counts one of this node's sockets in or out. */
  count(member: string, step: 1 | -1): void {
    const before = this.#sockets.get(member) ?? 0;
    const after = before + step;
    if (after > 0) this.#sockets.set(member, after);
    else this.#sockets.delete(member);
    if (before > 0 && after > 0) return;
    this.roster.set(HERE, member, after > 0);
    this.#seats.set(this.#topic, member, after > 0);
  }

  hear(lease: string, member: string, isTaken: boolean): void {
    this.#heardMeanwhile?.push([lease, member, isTaken]);
    this.roster.set(lease, member, isTaken);
  }

  doubt(): void {
    this.#isStale = true;
  }

  /** Reads the store only if the bus cannot have told everything. */
  async load(): Promise<void> {
    while (this.#isStale || this.#loading) {
      this.#loading ??= this.#read().finally(() => {
        this.#loading = undefined;
        this.#heardMeanwhile = undefined;
      });
      await this.#loading;
    }
  }

  async #read(): Promise<void> {
    this.#isStale = false;
    this.#heardMeanwhile = [];
    const seats = await this.#store.seats(this.#topic).catch((error) => {
      this.doubt();
      throw error;
    });
    if (this.visitors === 0) return;
    this.roster.drop((lease) => lease !== HERE);
    for (const { lease, member } of seats)
      if (!this.#seats.isOwn(lease)) this.roster.set(lease, member, true);
    // Whether or not the read saw these, making them again ends in the same state.
    for (const change of this.#heardMeanwhile) this.roster.set(...change);
  }
}
