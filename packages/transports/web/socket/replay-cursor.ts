import { type Backlog, isAtOrBefore, type ReplayMessage } from "../../../stores/state/index.ts";
import { broadcastFrame } from "./server-frames.ts";

/** A message on a channel with replay, ready to send. */
export interface ReplayFrame {
  readonly previous: string;
  readonly id: string;
  readonly frame: string;
}

export function toReplayFrame(channel: string, { previous, id, json }: ReplayMessage): ReplayFrame {
  return { previous, id, frame: broadcastFrame(channel, json, id) };
}

/** One subscription's position on a channel with replay. It sends only the message that comes next. */
export class ReplayCursor {
  /** The last message that the client has, or the point from which it will get them. */
  id: string | undefined;
  readonly #channel: string;
  readonly #read: (after: string | undefined) => Promise<Backlog>;
  #waiting: ReplayFrame[] = [];
  /** How many of those came before the last read began, which therefore covers them. */
  #covered = 0;
  #backlog: Backlog | undefined;

  constructor(
    channel: string,
    after: string | undefined,
    read: (after: string | undefined) => Promise<Backlog>,
  ) {
    this.#channel = channel;
    this.id = after;
    this.#read = read;
  }

  add(replayFrame: ReplayFrame): void {
    this.#waiting.push(replayFrame);
  }

  async fetch(): Promise<void> {
    this.#covered = this.#waiting.length;
    this.#backlog = await this.#read(this.id);
  }

  /** Merges the fetched messages with the waiting ones. Returns true if there is a gap. */
  mergeBacklog(wasLive: boolean): boolean {
    if (!this.#backlog) return false;
    const { newest, missed } = this.#backlog;
    this.#backlog = undefined;
    const firstReceived = this.#waiting.find((replayFrame) => !this.#has(replayFrame));
    if (!missed && wasLive && firstReceived) {
      // The messages that this node has received since the gap are still valid.
      this.id = firstReceived.previous;
      return true;
    }
    const fetched = (missed ?? []).map((message) => toReplayFrame(this.#channel, message));
    this.#waiting = [...fetched, ...this.#waiting.slice(this.#covered)];
    if (!missed || this.id === undefined) this.id = newest;
    return !missed;
  }

  /** Sends the waiting messages in order. Returns false if one is missing and must be fetched. */
  drain(send: (frame: string) => void): boolean {
    const replayFrames = this.#waiting;
    this.#waiting = [];
    for (const [index, replayFrame] of replayFrames.entries()) {
      if (replayFrame.previous === this.id) {
        this.id = replayFrame.id;
        send(replayFrame.frame);
      } else if (!this.#has(replayFrame)) {
        this.#waiting = replayFrames.slice(index);
        return false;
      }
    }
    return true;
  }

  #has(replayFrame: ReplayFrame): boolean {
    return this.id !== undefined && isAtOrBefore(replayFrame.id, this.id);
  }
}
