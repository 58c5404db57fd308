import type { Membership, Topic } from "../../../stores/state/index.ts";
import { ReplayCursor, type ReplayFrame } from "./replay-cursor.ts";
import { type ChannelSnapshot, gapFrame } from "./server-frames.ts";
import type { Subscriber } from "./subscriber.ts";

interface Source {
  readonly channel: string;
  readonly topic: Topic;
  readonly hasPresence: boolean;
  readonly keep: number | undefined;
  readonly after: string | undefined;
}

/** What one subscription is sent, and in which order. While it is paused, frames are buffered. */
export class SubscriptionFeed {
  bufferedBytes = 0;
  readonly #subscriber: Subscriber;
  readonly #source: Source;
  readonly #cursor: ReplayCursor | undefined;
  #membership: Membership | undefined;
  #state: "new" | "flowing" | "paused" | "ended" = "new";
  #buffered: string[] = [];

  constructor(subscriber: Subscriber, source: Source) {
    const { channel, topic, keep, after } = source;
    this.#subscriber = subscriber;
    this.#source = source;
    if (keep === undefined) return;
    this.#cursor = new ReplayCursor(channel, after, (id) => subscriber.host.pubsub.backlog(topic, keep, id));
  }

  get hasReplay(): boolean {
    return this.#cursor !== undefined;
  }

  /** Loads what `start` needs from the store. Call it only after the guards have allowed the subscriber. */
  async prepare(member: string | undefined): Promise<void> {
    const { hasPresence, topic } = this.#source;
    if (hasPresence) this.#membership ??= this.#subscriber.topics.presence.join(topic);
    await this.#membership?.setMember(member);
    await this.#cursor?.fetch();
  }

  /**
   * Starts or resumes sending, and calls `answer` at the point that its snapshot describes. Returns false if
   * a message is missing.
   */
  start(answer: (snapshot: ChannelSnapshot) => void): boolean {
    const { channel, topic, after } = this.#source;
    const isNew = this.#state === "new";
    const members = this.#membership?.members();
    const gap = this.#cursor?.mergeBacklog(!isNew) ?? (isNew && after !== undefined);
    const id = this.#cursor?.id;
    const buffered = this.#buffered;
    this.#buffered = [];
    this.bufferedBytes = 0;
    this.#state = "flowing";
    this.#subscriber.writer.ws.subscribe(topic);
    for (const frame of buffered) this.#send(frame);
    if (gap && !isNew) this.#send(gapFrame(channel, id));
    answer({ members, id, gap: gap && isNew });
    return this.#cursor?.drain(this.#send) ?? true;
  }

  get snapshot(): ChannelSnapshot {
    return { members: this.#membership?.members(), id: this.#cursor?.id, gap: false };
  }

  add(frame: string, size: number): void {
    if (this.#state === "flowing") this.#send(frame);
    if (this.#state !== "paused") return;
    this.#buffered.push(frame);
    this.bufferedBytes += size;
  }

  /** Returns false if a message is missing. */
  addReplayFrame(replayFrame: ReplayFrame, size: number): boolean {
    if (!this.#cursor) {
      // The sender's version of the app has replay on this channel, and this one has not.
      this.add(replayFrame.frame, size);
      return true;
    }
    this.#cursor.add(replayFrame);
    if (this.#state === "flowing") return this.#cursor.drain(this.#send);
    this.bufferedBytes += size;
    return true;
  }

  pause(): void {
    if (this.#state !== "flowing") return;
    this.#state = "paused";
    this.#subscriber.writer.ws.unsubscribe(this.#source.topic);
  }

  end(): void {
    this.pause();
    this.#state = "ended";
    this.#buffered = [];
    this.#membership?.end();
  }

  readonly #send = (frame: string): void => this.#subscriber.writer.send(frame);
}
