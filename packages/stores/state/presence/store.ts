import type { Topic } from "../pubsub/topic.ts";

/** A node has, or no longer has, a socket for this member. `member` is JSON. */
export interface MemberChange {
  topic: Topic;
  member: string;
  isTaken: boolean;
}

/** Each node holds its seats under a lease. A lease that has ended is never revived, and its seats go with it. */
export interface PresenceStore {
  open(lease: string, ttl: number): Promise<void>;
  /** False, with nothing changed, if the lease has ended. */
  change(lease: string, changes: MemberChange[]): Promise<boolean>;
  /** Extends this node's lease, if it has one, and gives all that are alive. */
  renew(lease: string | undefined, ttl: number): Promise<string[]>;
  close(lease: string): Promise<void>;
  seats(topic: Topic): Promise<{ lease: string; member: string }[]>;
}
