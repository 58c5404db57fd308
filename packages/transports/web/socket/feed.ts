import type { Membership, Topic } from "../../../stores/state/index.ts";
import { Cursor, type Link } from "./cursor.ts";
import { gapFrame, type Standing } from "./server-frames.ts";
import type { Subscriber } from "./subscription.ts";

interface Source {
  readonly channel: string;
  readonly topic: Topic;
  readonly hasPresence: boolean;
  readonly keep: number | undefined;
  readonly after: string | undefined;
}

/** What one subscription is sent, and in which order. While it is paused, frames are held. */
export class Feed {
  heldSize = 0;
  readonly #subscriber: Subscriber;
  readonly #source: Source;
  readonly #cursor: Cursor | undefined;
  #visit: Membership | undefined;
  #state: "new" | "flowing" | "paused" | "ended" = "new";
  #held: string[] = [];

  constructor(subscriber: Subscriber, source: Source) {
    const { channel, topic, keep, after } = source;
    this.#subscriber = subscriber;
    this.#source = source;
    if (keep === undefined) return;
    this.#cursor = new Cursor(channel, after, (id) => subscriber.host.pubsub.backlog(topic, keep, id));
  }

  get hasReplay(): boolean {
    return this.#cursor !== undefined;
  }

  /** Gets from the store what `start` needs. Only for a subscriber whom the guards have passed. */
  async prepare(member: string | undefined): Promise<void> {
    const { hasPresence, topic } = this.#source;
    if (hasPresence) this.#visit ??= this.#subscriber.topics.presence.visit(topic);
    await this.#visit?.appearAs(member);
    await this.#cursor?.fetch();
  }

  /** Calls `answer` at the point from which its standing holds. False if a message is missing. */
  start(answer: (standing: Standing) => void): boolean {
    const { channel, topic, after } = this.#source;
    const isNew = this.#state === "new";
    const members = this.#visit?.members();
    const gap = this.#cursor?.settle(!isNew) ?? (isNew && after !== undefined);
    const id = this.#cursor?.id;
    const held = this.#held;
    this.#held = [];
    this.heldSize = 0;
    this.#state = "flowing";
    this.#subscriber.wire.ws.subscribe(topic);
    for (const frame of held) this.#send(frame);
    if (gap && !isNew) this.#send(gapFrame(channel, id));
    answer({ members, id, gap: gap && isNew });
    return this.#cursor?.drain(this.#send) ?? true;
  }

  get standing(): Standing {
    return { members: this.#visit?.members(), id: this.#cursor?.id, gap: false };
  }

  add(frame: string, size: number): void {
    if (this.#state === "flowing") this.#send(frame);
    if (this.#state !== "paused") return;
    this.#held.push(frame);
    this.heldSize += size;
  }

  /** False if a message is missing. */
  follow(link: Link, size: number): boolean {
    if (!this.#cursor) {
      // The sender's version of the app has replay on this channel, and this one has not.
      this.add(link.frame, size);
      return true;
    }
    this.#cursor.add(link);
    if (this.#state === "flowing") return this.#cursor.drain(this.#send);
    this.heldSize += size;
    return true;
  }

  pause(): void {
    if (this.#state !== "flowing") return;
    this.#state = "paused";
    this.#subscriber.wire.ws.unsubscribe(this.#source.topic);
  }

  end(): void {
    this.pause();
    this.#state = "ended";
    this.#held = [];
    this.#visit?.end();
  }

  readonly #send = (frame: string): void => this.#subscriber.wire.send(frame);
}
