import type { Topic } from "../pubsub/topic.ts";

/**
 * A node has, or no longer has, a socket for this member. `member` is JSON, and `isTaken` is true if it has.
 * Nodes exchange this as JSON, so the field names must not change.
 */
export interface MemberChange {
  topic: Topic;
  member: string;
  isTaken: boolean;
}

/** Each node stores its members under a lease. A lease that has ended is never renewed, and its members are removed. */
export interface PresenceStore {
  open(lease: string, ttl: number): Promise<void>;
  /** False, with nothing changed, if the lease has ended. */
  change(lease: string, changes: MemberChange[]): Promise<boolean>;
  /** Extends this node's lease, if it has one, and returns all that are alive. */
  renew(lease: string | undefined, ttl: number): Promise<string[]>;
  close(lease: string): Promise<void>;
  members(topic: Topic): Promise<{ lease: string; member: string }[]>;
}
