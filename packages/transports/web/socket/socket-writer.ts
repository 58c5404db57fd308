/** "Try again later": the client may reconnect, and knows that it has missed something. */
const TOO_SLOW = 1013;
/** A stream waits while more than this is unsent. */
const MAX_STREAM_BUFFER_BYTES = 64 * 1024;

/** The sending side of one socket. Nothing is dropped: a client that falls too far behind is closed. */
export class SocketWriter {
  readonly ws: Bun.ServerWebSocket<unknown>;
  readonly #limit: number;
  readonly #streamLimit: number;
  #hasBackpressure = false;
  #waiting: Set<() => void> | undefined;

  constructor(ws: Bun.ServerWebSocket<unknown>, sendBuffer: number) {
    this.ws = ws;
    this.#limit = sendBuffer;
    this.#streamLimit = Math.min(MAX_STREAM_BUFFER_BYTES, sendBuffer / 2);
  }

  /** The check comes before the frame, so that one large result still gets through. */
  send(frame: string): void {
    if (this.#hasBackpressure) this.closeIfBehind();
    this.#hasBackpressure = this.ws.sendText(frame) === -1;
  }

  closeIfBehind(): void {
    if (this.ws.getBufferedAmount() <= this.#limit) return;
    this.ws.close(
      TOO_SLOW,
      `The client reads too slowly: over ${this.#limit} bytes wait (limits.sendBuffer).`,
    );
  }

  get hasRoom(): boolean {
    return !this.#hasBackpressure || this.ws.getBufferedAmount() <= this.#streamLimit;
  }

  /** Settles when the client has caught up, or the signal aborts. */
  waitForRoom(signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        this.#waiting?.delete(wake);
        signal.removeEventListener("abort", wake);
        resolve();
      };
      this.#waiting ??= new Set();
      this.#waiting.add(wake);
      if (signal.aborted) wake();
      else signal.addEventListener("abort", wake);
    });
  }

  drained(): void {
    if (this.hasRoom) for (const wake of this.#waiting ?? []) wake();
  }
}
