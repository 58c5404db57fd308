import {
  channelOf,
  type MemberChange,
  type Presence,
  type PubSubListener,
  type ReplayMessage,
  type Topic,
} from "../../../stores/state/index.ts";
import type { WebHost } from "../host.ts";
import { GroupedSet } from "./grouped-set.ts";
import { type ReplayFrame, toReplayFrame } from "./replay-cursor.ts";
import { broadcastFrame, presenceFrame } from "./server-frames.ts";

/** A subscription, as the node sees it. */
export interface TopicSubscription {
  readonly topic: Topic;
  /** Runs its guards again. */
  recheckAccess(): void;
  /** While its access is being checked its session is not known yet, so it is notified of every change. */
  noteSessionChange(id: string): void;
  /** Buffers a frame that arrived while its access was being checked. */
  buffer(frame: string, size: number): void;
  /** Takes a message that has an id. These bypass Bun's topics, since each subscription has its own position. */
  addReplayFrame(replayFrame: ReplayFrame, size: number): void;
  /** Pub/sub has reconnected, so the node may have missed any message. */
  resumed(): void;
}

type Publish = (topic: Topic, frame: string, size: number) => void;

/** Passes pub/sub messages to this node's subscriptions. Those that have joined are served by Bun's topics. */
export class TopicRouter implements PubSubListener {
  readonly presence: Presence;
  readonly #publish: Publish;
  readonly #byTopic = new GroupedSet<Topic, TopicSubscription>();
  readonly #checkingByTopic = new GroupedSet<Topic, TopicSubscription>();
  /** Guarded subscriptions that have joined. Those of anonymous sockets are under undefined. */
  readonly #guardedBySession = new GroupedSet<string | undefined, TopicSubscription>();

  constructor({ pubsub, limits }: WebHost, publish: Publish) {
    this.#publish = publish;
    this.presence = pubsub.presence({
      ttl: limits.presenceTimeout,
      onChange: (topic, joined, left) => this.#send(topic, presenceFrame(channelOf(topic), joined, left)),
    });
  }

  markChecking(subscription: TopicSubscription): void {
    this.#guardedBySession.delete(subscription);
    this.#byTopic.add(subscription.topic, subscription);
    this.#checkingByTopic.add(subscription.topic, subscription);
  }

  markChecked(subscription: TopicSubscription): void {
    this.#checkingByTopic.delete(subscription);
  }

  watch(subscription: TopicSubscription, sessionId: string | undefined): void {
    this.#guardedBySession.add(sessionId, subscription);
  }

  forget(subscription: TopicSubscription): void {
    this.#byTopic.delete(subscription);
    this.#checkingByTopic.delete(subscription);
    this.#guardedBySession.delete(subscription);
  }

  broadcast(topic: Topic, json: string): void {
    this.#send(topic, broadcastFrame(channelOf(topic), json));
  }

  #send(topic: Topic, frame: string): void {
    const size = Buffer.byteLength(frame);
    this.#publish(topic, frame, size);
    for (const subscription of this.#checkingByTopic.of(topic)) subscription.buffer(frame, size);
  }

  replayBroadcast(topic: Topic, message: ReplayMessage): void {
    const replayFrame = toReplayFrame(channelOf(topic), message);
    const size = Buffer.byteLength(replayFrame.frame);
    for (const subscription of this.#byTopic.of(topic)) subscription.addReplayFrame(replayFrame, size);
  }

  membersChanged(lease: string, changes: MemberChange[]): void {
    this.presence.applyRemoteChanges(lease, changes);
  }

  sessionChanged(id: string): void {
    for (const subscription of this.#checkingByTopic.all()) subscription.noteSessionChange(id);
    for (const subscription of this.#guardedBySession.of(id)) subscription.recheckAccess();
  }

  resumed(): void {
    this.presence.resumed();
    for (const subscription of this.#byTopic.all()) subscription.resumed();
  }
}
