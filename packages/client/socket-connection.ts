import type { ErrorBody } from "../core/index.ts";
import { aborted, ClientError, lost } from "./error.ts";
import { toJson } from "./json.ts";

/** A frame from the server. */
export interface Frame {
  messageId?: number;
  error?: ErrorBody;
  response?: unknown;
  chunk?: unknown;
  done?: true;
  subscribed?: { channel: string; members?: unknown[]; id?: string; gap?: true };
  unsubscribed?: { channel: string };
  message?: { channel: string; message: unknown; id?: string };
  presence?: { channel: string; joined: unknown[]; left: unknown[] };
  gap?: { channel: string; id?: string };
}

/** Gets each frame of an answer, or else the reason why no more will come. */
type Reader = (frame: Frame | ClientError, size?: number) => void;

export interface LinkEvents {
  /** The app's own headers, as they are now. */
  headers(): object | undefined;
  onOpen(): void;
  /** A frame that answers no request. */
  onNews(frame: Frame): void;
  onEnd(): void;
}

/** A socket that is silent for this long is probed, and is given up if it stays silent as long again. */
const QUIET_MS = 15_000;
/** In characters. A WebSocket cannot stop reading, so nothing holds back a stream whose reader is slow. */
const MOST_UNREAD = 32e6;

/** The life of one WebSocket. */
export class Link {
  readonly #socket: WebSocket;
  readonly #events: LinkEvents;
  readonly #readers = new Map<unknown, Reader>();
  readonly #pulse: ReturnType<typeof setInterval>;
  #unsent: string[] | undefined = [];
  #lastId = 0;
  #presented = "{}";
  #silences = 0;
  #isRetired = false;

  constructor(socket: WebSocket, events: LinkEvents) {
    this.#socket = socket;
    this.#events = events;
    socket.onopen = () => {
      for (const text of this.#unsent ?? []) socket.send(text);
      this.#unsent = undefined;
      events.onOpen();
    };
    socket.onmessage = ({ data }) => this.#receive(data);
    socket.onerror = () => this.end(lost());
    socket.onclose = ({ code }) =>
      this.end(
        code === 1009
          ? new ClientError({ type: "TOO_LARGE", message: "A frame was too large (limits.frame)." })
          : lost(),
      );
    // A browser cannot ping, and may take minutes to notice a dead network. An unsubscribe is always answered.
    this.#pulse = setInterval(() => {
      if (++this.#silences > 2) this.end(lost());
      else if (this.#silences > 1) this.ask({ messageType: "unsubscribe", channel: "nuncio:probe" });
    }, QUIET_MS);
  }

  /** Sends a request, and gives a function that cancels it. */
  ask(request: object, read?: Reader): () => void {
    // A browser cannot put them on the upgrade, and a token may have been refreshed since.
    const headers = this.#events.headers() ?? {};
    if (toJson(headers) !== this.#presented) {
      this.#presented = toJson(headers);
      this.#send({ messageType: "credentials", headers });
    }
    return this.#send(request, read);
  }

  #send(request: object, read: Reader = () => {}): () => void {
    const messageId = ++this.#lastId;
    // The id comes first, where the server can make it out even in a frame that it refuses to parse.
    const text = toJson({ messageId, ...request });
    this.#readers.set(messageId, read);
    if (this.#unsent) this.#unsent.push(text);
    else this.#socket.send(text);
    return () => {
      if (!this.#readers.has(messageId)) return;
      if (this.#unsent) this.#unsent = this.#unsent.filter((other) => other !== text);
      else this.#socket.send(toJson({ messageId, messageType: "cancel" }));
      this.#forget(messageId);
    };
  }

  /** Yields the result, or each chunk of a stream. */
  async *call(request: object, signal: AbortSignal | undefined): AsyncGenerator<unknown> {
    let arrived: (Frame | ClientError)[] = [];
    let wake = (): void => {};
    let unread = 0;
    const cancel = this.ask(request, (frame, size = 0) => {
      if (unread > MOST_UNREAD && "chunk" in frame) {
        cancel();
        frame = new ClientError({ type: "TOO_LARGE", message: "Too many chunks were not read. Use HTTP." });
      }
      unread += size;
      arrived.push(frame);
      wake();
    });
    const onAbort = (): void => {
      cancel();
      wake();
    };
    signal?.addEventListener("abort", onAbort);
    try {
      while (!signal?.aborted) {
        if (arrived.length === 0) await new Promise<void>((resolve) => (wake = resolve));
        const frames = arrived;
        arrived = [];
        unread = 0;
        for (const frame of frames) {
          if (signal?.aborted) break;
          if (frame instanceof ClientError) throw frame;
          if (frame.error) throw new ClientError(frame.error);
          if (frame.done) return;
          yield "chunk" in frame ? frame.chunk : frame.response;
        }
      }
      throw aborted(signal);
    } finally {
      signal?.removeEventListener("abort", onAbort);
      cancel();
    }
  }

  /** Closes once the calls in flight are answered. */
  retire(): void {
    this.#isRetired = true;
    this.#forget();
  }

  /** Closes now, and fails the calls in flight. */
  end(error: ClientError): void {
    const socket = this.#socket;
    socket.onopen = socket.onmessage = socket.onclose = socket.onerror = null;
    socket.close();
    clearInterval(this.#pulse);
    const readers = [...this.#readers.values()];
    this.#readers.clear();
    this.#events.onEnd();
    for (const read of readers) read(error);
  }

  #receive(data: string): void {
    this.#silences = 0;
    let frame: Frame;
    try {
      frame = Object(JSON.parse(data));
    } catch {
      this.end(
        new ClientError({ type: "BAD_RESPONSE", message: "The socket sent a frame that is not JSON." }),
      );
      return;
    }
    if (frame.messageId === undefined) this.#events.onNews(frame);
    else {
      const read = this.#readers.get(frame.messageId);
      if (!("chunk" in frame)) this.#forget(frame.messageId);
      read?.(frame, data.length);
    }
  }

  #forget(messageId?: number): void {
    this.#readers.delete(messageId);
    if (this.#isRetired && this.#readers.size === 0) this.end(lost());
  }
}
