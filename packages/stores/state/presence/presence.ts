import { type Logger, outsideScope } from "../../../core/index.ts";
import type { Topic } from "../pubsub/topic.ts";
import { type Announce, Seats } from "./local-members.ts";
import { HERE, Room } from "./room.ts";
import { Roster } from "./roster.ts";
import type { MemberChange, PresenceStore } from "./store.ts";

const BEATS_PER_LEASE = 5;

export interface PresenceOptions {
  /** How long a silent node's members stay. */
  ttl: number;
  /** Members are JSON. */
  tell(topic: Topic, joined: string[], left: string[]): void;
}

/** One subscription's stay in a channel with presence. */
export interface Membership {
  /** Settles once the store has this member, and this node knows the others. Undefined only watches. */
  appearAs(member: string | undefined): Promise<void>;
  /** A JSON array, to which all that is told from now on adds up. */
  members(): string;
  end(): void;
}

/** Presence on one serving node. */
export class Presence {
  readonly #store: PresenceStore;
  readonly #seats: Seats;
  readonly #logger: Logger;
  readonly #options: PresenceOptions;
  readonly #rooms = new Map<Topic, Room>();
  #timer: Timer | undefined;
  #isBeating = false;
  #isFailing = false;
  #closing: Promise<void> | undefined;

  constructor(store: PresenceStore, announce: Announce, logger: Logger, options: PresenceOptions) {
    this.#store = store;
    this.#seats = new Seats(store, announce, options.ttl);
    this.#logger = logger;
    this.#options = options;
  }

  visit(topic: Topic): Membership {
    const room = this.#rooms.get(topic) ?? this.#open(topic);
    room.visitors++;
    let current: string | undefined;
    const become = (member: string | undefined): void => {
      if (member !== undefined) room.count(member, 1);
      if (current !== undefined) room.count(current, -1);
      current = member;
    };
    return {
      appearAs: async (member) => {
        become(member);
        await Promise.all([this.#seats.save(), room.load()]);
      },
      members: () => room.roster.snapshot(),
      end: () => {
        become(undefined);
        void this.#attempt(this.#seats.save());
        if (--room.visitors > 0) return;
        room.roster.close();
        this.#rooms.delete(topic);
      },
    };
  }

  #open(topic: Topic): Room {
    const { ttl, tell } = this.#options;
    const roster = new Roster((joined, left) => tell(topic, joined, left));
    const room = new Room(topic, roster, this.#store, this.#seats);
    this.#rooms.set(topic, room);
    this.#timer ??= outsideScope(() => setInterval(() => void this.#beat(), ttl / BEATS_PER_LEASE).unref());
    return room;
  }

  hear(lease: string, changes: MemberChange[]): void {
    if (this.#seats.isOwn(lease)) return;
    for (const { topic, member, isTaken } of changes) this.#rooms.get(topic)?.hear(lease, member, isTaken);
  }

  /** The bus was away, and the store may have lost its last writes. */
  resumed(): void {
    this.#seats.doubt();
    for (const room of this.#rooms.values()) room.doubt();
    void this.#beat();
  }

  close(): Promise<void> {
    clearInterval(this.#timer);
    this.#closing ??= this.#attempt(this.#seats.close());
    return this.#closing;
  }

  async #beat(): Promise<void> {
    if (this.#isBeating || this.#closing || this.#rooms.size === 0) return;
    this.#isBeating = true;
    await this.#attempt(this.#refresh());
    this.#isBeating = false;
  }

  /** Each node sees for itself which leases have ended, so there is no announcement to be lost. */
  async #refresh(): Promise<void> {
    // A lease first heard of after this point may be newer than the answer.
    const rooms = [...this.#rooms.values()].map((room) => ({ room, known: room.roster.leases() }));
    const alive = (await this.#seats.renew()).add(HERE);
    for (const { room, known } of rooms) {
      const gone = known.difference(alive);
      if (gone.size > 0 && room.visitors > 0) room.roster.drop((lease) => gone.has(lease));
    }
    await Promise.all([this.#seats.save(), ...rooms.map(({ room }) => room.load())]);
    this.#isFailing = false;
  }

  async #attempt(work: Promise<void>): Promise<void> {
    try {
      await work;
    } catch (err) {
      // Once for each outage, not for each try.
      if (!this.#isFailing) this.#logger.warn({ err }, "Could not update presence in the store");
      this.#isFailing = true;
    }
  }
}
