import type { ErrorBody } from "../core/index.ts";
import { abortError, ClientError, networkError } from "./error.ts";
import { toJson } from "./json.ts";

/** A frame from the server. */
export interface Frame {
  messageId?: number;
  error?: ErrorBody;
  response?: unknown;
  chunk?: unknown;
  result?: unknown;
  done?: true;
  subscribed?: { channel: string; members?: unknown[]; id?: string; gap?: true };
  unsubscribed?: { channel: string };
  message?: { channel: string; message: unknown; id?: string };
  presence?: { channel: string; joined: unknown[]; left: unknown[] };
  gap?: { channel: string; id?: string };
}

/** Gets each frame of an answer, or else the reason why no more will come. */
type ReplyHandler = (frame: Frame | ClientError, size?: number) => void;

export interface ConnectionEvents {
  /** The app's own headers, as they are now. */
  headers(): object | undefined;
  onOpen(): void;
  /** A frame that answers no request. */
  onPush(frame: Frame): void;
  onEnd(): void;
}

/** A socket that is silent for this long is probed, and is closed if it stays silent as long again. */
const HEARTBEAT_MS = 15_000;
/** In characters. A WebSocket cannot stop reading, so nothing holds back a stream whose reader is slow. */
const MAX_UNREAD_CHARACTERS = 32e6;

/** One WebSocket connection, from open to close. */
export class SocketConnection {
  readonly #socket: WebSocket;
  readonly #events: ConnectionEvents;
  readonly #handlers = new Map<unknown, ReplyHandler>();
  readonly #heartbeat: ReturnType<typeof setInterval>;
  #unsent: string[] | undefined = [];
  #lastId = 0;
  #sentHeaders = "{}";
  #silentIntervals = 0;
  #isClosing = false;

  constructor(socket: WebSocket, events: ConnectionEvents) {
    this.#socket = socket;
    this.#events = events;
    socket.onopen = () => {
      for (const text of this.#unsent ?? []) socket.send(text);
      this.#unsent = undefined;
      events.onOpen();
    };
    socket.onmessage = ({ data }) => this.#receive(data);
    socket.onerror = () => this.end(networkError());
    socket.onclose = ({ code }) =>
      this.end(
        code === 1009
          ? new ClientError({ type: "TOO_LARGE", message: "A frame was too large (limits.frame)." })
          : networkError(),
      );
    // A browser cannot ping, and may take minutes to notice a dead network. An unsubscribe is always answered.
    this.#heartbeat = setInterval(() => {
      if (++this.#silentIntervals > 2) this.end(networkError());
      else if (this.#silentIntervals > 1)
        this.request({ messageType: "unsubscribe", channel: "nuncio:probe" });
    }, HEARTBEAT_MS);
  }

  /** Sends a request, and returns a function that cancels it. */
  request(request: object, onReply?: ReplyHandler): () => void {
    // A browser cannot put them on the upgrade, and a token may have been refreshed since.
    const headers = this.#events.headers() ?? {};
    if (toJson(headers) !== this.#sentHeaders) {
      this.#sentHeaders = toJson(headers);
      this.#send({ messageType: "credentials", headers });
    }
    return this.#send(request, onReply);
  }

  #send(request: object, onReply: ReplyHandler = () => {}): () => void {
    const messageId = ++this.#lastId;
    // The id comes first, where the server can read it even in a frame that it refuses to parse.
    const text = toJson({ messageId, ...request });
    this.#handlers.set(messageId, onReply);
    if (this.#unsent) this.#unsent.push(text);
    else this.#socket.send(text);
    return () => {
      if (!this.#handlers.has(messageId)) return;
      if (this.#unsent) this.#unsent = this.#unsent.filter((other) => other !== text);
      else this.#socket.send(toJson({ messageId, messageType: "cancel" }));
      this.#removeHandler(messageId);
    };
  }

  /** Yields the result, or each chunk of a stream. */
  async *call(request: object, signal: AbortSignal | undefined): AsyncGenerator<unknown> {
    let arrived: (Frame | ClientError)[] = [];
    let wake = (): void => {};
    let unread = 0;
    const cancel = this.request(request, (frame, size = 0) => {
      if (unread > MAX_UNREAD_CHARACTERS && "chunk" in frame) {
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
      throw abortError(signal);
    } finally {
      signal?.removeEventListener("abort", onAbort);
      cancel();
    }
  }

  /** Closes once the calls in flight are answered. */
  drain(): void {
    this.#isClosing = true;
    this.#removeHandler();
  }

  /** Closes now, and fails the calls in flight. */
  end(error: ClientError): void {
    const socket = this.#socket;
    socket.onopen = socket.onmessage = socket.onclose = socket.onerror = null;
    socket.close();
    clearInterval(this.#heartbeat);
    const handlers = [...this.#handlers.values()];
    this.#handlers.clear();
    this.#events.onEnd();
    for (const onReply of handlers) onReply(error);
  }

  #receive(data: string): void {
    this.#silentIntervals = 0;
    let frame: Frame;
    try {
      frame = Object(JSON.parse(data));
    } catch {
      this.end(
        new ClientError({ type: "BAD_RESPONSE", message: "The socket sent a frame that is not JSON." }),
      );
      return;
    }
    if (frame.messageId === undefined) this.#events.onPush(frame);
    else {
      const onReply = this.#handlers.get(frame.messageId);
      if (!("chunk" in frame || "result" in frame)) this.#removeHandler(frame.messageId);
      onReply?.(frame, data.length);
    }
  }

  #removeHandler(messageId?: number): void {
    this.#handlers.delete(messageId);
    if (this.#isClosing && this.#handlers.size === 0) this.end(networkError());
  }
}
