import { type Logger, outsideScope } from "../../../core/index.ts";
import type { Topic } from "../pubsub/topic.ts";
import { type Announce, LocalMembers } from "./local-members.ts";
import { MemberList } from "./member-list.ts";
import { LOCAL_LEASE, PresenceChannel } from "./presence-channel.ts";
import type { MemberChange, PresenceStore } from "./store.ts";

const HEARTBEATS_PER_LEASE = 5;

export interface PresenceOptions {
  /** How long a node's members stay after it stops renewing its lease, in milliseconds. */
  ttl: number;
  /** Members are JSON. */
  onChange(topic: Topic, joined: string[], left: string[]): void;
}

/** One subscription's membership of a channel with presence. */
export interface Membership {
  /** Settles once the store has this member, and this node knows the others. With undefined, it only watches. */
  setMember(member: string | undefined): Promise<void>;
  /** The members as a JSON array. Every change that is reported from now on applies to this list. */
  members(): string;
  end(): void;
}

/** Presence on one serving node. */
export class Presence {
  readonly #store: PresenceStore;
  readonly #localMembers: LocalMembers;
  readonly #logger: Logger;
  readonly #options: PresenceOptions;
  readonly #channels = new Map<Topic, PresenceChannel>();
  #timer: Timer | undefined;
  #isRefreshing = false;
  #isFailing = false;
  #closing: Promise<void> | undefined;

  constructor(store: PresenceStore, announce: Announce, logger: Logger, options: PresenceOptions) {
    this.#store = store;
    this.#localMembers = new LocalMembers(store, announce, options.ttl);
    this.#logger = logger;
    this.#options = options;
  }

  join(topic: Topic): Membership {
    const channel = this.#channels.get(topic) ?? this.#open(topic);
    channel.subscriberCount++;
    let current: string | undefined;
    const switchTo = (member: string | undefined): void => {
      if (member !== undefined) channel.count(member, 1);
      if (current !== undefined) channel.count(current, -1);
      current = member;
    };
    return {
      setMember: async (member) => {
        switchTo(member);
        await Promise.all([this.#localMembers.save(), channel.load()]);
      },
      members: () => channel.memberList.snapshot(),
      end: () => {
        switchTo(undefined);
        void this.#logFailure(this.#localMembers.save());
        if (--channel.subscriberCount > 0) return;
        channel.memberList.close();
        this.#channels.delete(topic);
      },
    };
  }

  #open(topic: Topic): PresenceChannel {
    const { ttl, onChange } = this.#options;
    const memberList = new MemberList((joined, left) => onChange(topic, joined, left));
    const channel = new PresenceChannel(topic, memberList, this.#store, this.#localMembers);
    this.#channels.set(topic, channel);
    this.#timer ??= outsideScope(() =>
      setInterval(() => void this.#heartbeat(), ttl / HEARTBEATS_PER_LEASE).unref(),
    );
    return channel;
  }

  applyRemoteChanges(lease: string, changes: MemberChange[]): void {
    if (this.#localMembers.isOwn(lease)) return;
    for (const { topic, member, isTaken } of changes)
      this.#channels.get(topic)?.applyRemoteChange(lease, member, isTaken);
  }

  /** The bus was disconnected, and the store may have lost its last writes. */
  resumed(): void {
    this.#localMembers.markStale();
    for (const channel of this.#channels.values()) channel.markStale();
    void this.#heartbeat();
  }

  close(): Promise<void> {
    clearInterval(this.#timer);
    this.#closing ??= this.#logFailure(this.#localMembers.close());
    return this.#closing;
  }

  async #heartbeat(): Promise<void> {
    if (this.#isRefreshing || this.#closing || this.#channels.size === 0) return;
    this.#isRefreshing = true;
    await this.#logFailure(this.#refresh());
    this.#isRefreshing = false;
  }

  /** Each node sees for itself which leases have ended, so there is no announcement to be lost. */
  async #refresh(): Promise<void> {
    // A lease first seen after this point may be newer than the store's reply.
    const channels = [...this.#channels.values()].map((channel) => ({
      channel,
      known: channel.memberList.leases(),
    }));
    const alive = (await this.#localMembers.renew()).add(LOCAL_LEASE);
    for (const { channel, known } of channels) {
      const gone = known.difference(alive);
      if (gone.size > 0 && channel.subscriberCount > 0) channel.memberList.drop((lease) => gone.has(lease));
    }
    await Promise.all([this.#localMembers.save(), ...channels.map(({ channel }) => channel.load())]);
    this.#isFailing = false;
  }

  async #logFailure(work: Promise<void>): Promise<void> {
    try {
      await work;
    } catch (err) {
      // Once for each outage, not for each try.
      if (!this.#isFailing) this.#logger.warn({ err }, "Could not update presence in the store");
      this.#isFailing = true;
    }
  }
}
