import { type Backlog, isAtOrBefore, type ReplayMessage } from "../../../stores/state/index.ts";
import { broadcastFrame } from "./server-frames.ts";

/** A message on a channel with replay, ready to send. */
export interface Link {
  readonly previous: string;
  readonly id: string;
  readonly frame: string;
}

export function linkOf(channel: string, { previous, id, json }: ReplayMessage): Link {
  return { previous, id, frame: broadcastFrame(channel, json, id) };
}

/** How far one subscription has got on a channel with replay. It sends only the message that comes next. */
export class Cursor {
  /** The last message that the client has, or the point from which it will get them. */
  id: string | undefined;
  readonly #channel: string;
  readonly #read: (after: string | undefined) => Promise<Backlog>;
  #waiting: Link[] = [];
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

  add(link: Link): void {
    this.#waiting.push(link);
  }

  async fetch(): Promise<void> {
    this.#covered = this.#waiting.length;
    this.#backlog = await this.#read(this.id);
  }

  /** Takes in what was fetched, and says whether there is a gap. */
  settle(wasLive: boolean): boolean {
    if (!this.#backlog) return false;
    const { newest, missed } = this.#backlog;
    this.#backlog = undefined;
    const heard = this.#waiting.find((link) => !this.#has(link));
    if (!missed && wasLive && heard) {
      // What this node has heard since the gap is still good.
      this.id = heard.previous;
      return true;
    }
    const fetched = (missed ?? []).map((message) => linkOf(this.#channel, message));
    this.#waiting = [...fetched, ...this.#waiting.slice(this.#covered)];
    if (!missed || this.id === undefined) this.id = newest;
    return !missed;
  }

  /** False if a message is missing, which only a fetch can bring. */
  drain(send: (frame: string) => void): boolean {
    const links = this.#waiting;
    this.#waiting = [];
    for (const [index, link] of links.entries()) {
      if (link.previous === this.id) {
        this.id = link.id;
        send(link.frame);
      } else if (!this.#has(link)) {
        this.#waiting = links.slice(index);
        return false;
      }
    }
    return true;
  }

  #has(link: Link): boolean {
    return this.id !== undefined && isAtOrBefore(link.id, this.id);
  }
}
