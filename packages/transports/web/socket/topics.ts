import {
  channelOf,
  type MemberChange,
  type Presence,
  type PubSubListener,
  type ReplayMessage,
  type Topic,
} from "../../../stores/state/index.ts";
import type { WebHost } from "../host.ts";
import { type Link, linkOf } from "./cursor.ts";
import { Groups } from "./groups.ts";
import { broadcastFrame, presenceFrame } from "./server-frames.ts";

/** A subscription, as the node sees it. */
export interface Watcher {
  readonly topic: Topic;
  /** Asks its guards again. */
  review(): void;
  /** While it is being decided, its session is not known yet, so it hears of every change. */
  noteSessionChange(id: string): void;
  /** Takes a frame that came while it was being decided. */
  hold(frame: string, size: number): void;
  /** Takes a message that has an id. These bypass Bun's topics, since each subscription has its own place. */
  follow(link: Link, size: number): void;
  /** The node may have missed anything. */
  resumed(): void;
}

type Publish = (topic: Topic, frame: string, size: number) => void;

/** Hands what this node hears to its subscriptions. Those that have joined are served by Bun's topics. */
export class Topics implements PubSubListener {
  readonly presence: Presence;
  readonly #publish: Publish;
  readonly #byTopic = new Groups<Topic, Watcher>();
  readonly #decidingByTopic = new Groups<Topic, Watcher>();
  /** Guarded subscriptions that have joined. Those of anonymous sockets are under undefined. */
  readonly #guardedBySession = new Groups<string | undefined, Watcher>();

  constructor({ pubsub, limits }: WebHost, publish: Publish) {
    this.#publish = publish;
    this.presence = pubsub.presence({
      ttl: limits.presenceTimeout,
      tell: (topic, joined, left) => this.#send(topic, presenceFrame(channelOf(topic), joined, left)),
    });
  }

  deciding(watcher: Watcher): void {
    this.#guardedBySession.delete(watcher);
    this.#byTopic.add(watcher.topic, watcher);
    this.#decidingByTopic.add(watcher.topic, watcher);
  }

  decided(watcher: Watcher): void {
    this.#decidingByTopic.delete(watcher);
  }

  watch(watcher: Watcher, sessionId: string | undefined): void {
    this.#guardedBySession.add(sessionId, watcher);
  }

  forget(watcher: Watcher): void {
    this.#byTopic.delete(watcher);
    this.#decidingByTopic.delete(watcher);
    this.#guardedBySession.delete(watcher);
  }

  broadcast(topic: Topic, json: string): void {
    this.#send(topic, broadcastFrame(channelOf(topic), json));
  }

  #send(topic: Topic, frame: string): void {
    const size = Buffer.byteLength(frame);
    this.#publish(topic, frame, size);
    for (const watcher of this.#decidingByTopic.of(topic)) watcher.hold(frame, size);
  }

  kept(topic: Topic, message: ReplayMessage): void {
    const link = linkOf(channelOf(topic), message);
    const size = Buffer.byteLength(link.frame);
    for (const watcher of this.#byTopic.of(topic)) watcher.follow(link, size);
  }

  membersChanged(lease: string, changes: MemberChange[]): void {
    this.presence.hear(lease, changes);
  }

  sessionChanged(id: string): void {
    for (const watcher of this.#decidingByTopic.all()) watcher.noteSessionChange(id);
    for (const watcher of this.#guardedBySession.of(id)) watcher.review();
  }

  resumed(): void {
    this.presence.resumed();
    for (const watcher of this.#byTopic.all()) watcher.resumed();
  }
}
