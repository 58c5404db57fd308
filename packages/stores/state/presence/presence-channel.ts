import type { Topic } from "../pubsub/topic.ts";
import type { LocalMembers } from "./local-members.ts";
import type { MemberList } from "./member-list.ts";
import type { PresenceStore } from "./store.ts";

/** Stands in for the lease of this node's own members. They do not depend on the store, so they stay through an outage. */
export const LOCAL_LEASE = "here";

/** A channel with presence, for as long as this node has a subscriber to it. */
export class PresenceChannel {
  readonly memberList: MemberList;
  subscriberCount = 0;
  readonly #topic: Topic;
  readonly #store: PresenceStore;
  readonly #localMembers: LocalMembers;
  readonly #sockets = new Map<string, number>();
  #isStale = true;
  #loading: Promise<void> | undefined;
  #changesDuringLoad: [lease: string, member: string, isTaken: boolean][] | undefined;

  constructor(topic: Topic, memberList: MemberList, store: PresenceStore, localMembers: LocalMembers) {
    this.#topic = topic;
    this.memberList = memberList;
    this.#store = store;
    this.#localMembers = localMembers;
  }

  /** Adds or removes one of this node's sockets. */
  count(member: string, step: 1 | -1): void {
    const before = this.#sockets.get(member) ?? 0;
    const after = before + step;
    if (after > 0) this.#sockets.set(member, after);
    else this.#sockets.delete(member);
    if (before > 0 && after > 0) return;
    this.memberList.set(LOCAL_LEASE, member, after > 0);
    this.#localMembers.set(this.#topic, member, after > 0);
  }

  applyRemoteChange(lease: string, member: string, isTaken: boolean): void {
    this.#changesDuringLoad?.push([lease, member, isTaken]);
    this.memberList.set(lease, member, isTaken);
  }

  markStale(): void {
    this.#isStale = true;
  }

  /** Reads the store only if the bus may not have delivered every change. */
  async load(): Promise<void> {
    while (this.#isStale || this.#loading) {
      this.#loading ??= this.#read().finally(() => {
        this.#loading = undefined;
        this.#changesDuringLoad = undefined;
      });
      await this.#loading;
    }
  }

  async #read(): Promise<void> {
    this.#isStale = false;
    this.#changesDuringLoad = [];
    const members = await this.#store.members(this.#topic).catch((error) => {
      this.markStale();
      throw error;
    });
    if (this.subscriberCount === 0) return;
    this.memberList.drop((lease) => lease !== LOCAL_LEASE);
    for (const { lease, member } of members)
      if (!this.#localMembers.isOwn(lease)) this.memberList.set(lease, member, true);
    // Whether or not the read saw these, applying them again ends in the same state.
    for (const change of this.#changesDuringLoad) this.memberList.set(...change);
  }
}
