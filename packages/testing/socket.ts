import { type ErrorBody, isRecord, toJson } from "../core/index.ts";
import { toError } from "./to-error.ts";

/** A frame from the server, as it arrived. */
export type Frame = Record<string, unknown> & { messageId?: string | number; error?: ErrorBody };

/** A real WebSocket to the app. */
export class TestSocket {
  /** Every frame so far. */
  readonly frames: Frame[] = [];
  /** Resolves when either side has closed it. */
  readonly closed: Promise<{ code: number; reason: string }>;
  readonly #socket: WebSocket;
  readonly #listeners = new Set<(frame: Frame) => void>();
  #lastId = 0;

  private constructor(socket: WebSocket) {
    this.#socket = socket;
    this.closed = new Promise((resolve) => {
      socket.addEventListener("close", ({ code, reason }) => resolve({ code, reason }));
    });
    socket.addEventListener("message", ({ data }) => {
      const frame: Frame = JSON.parse(String(data));
      this.frames.push(frame);
      for (const read of this.#listeners) read(frame);
    });
  }

  static open(url: string, headers: Record<string, string>): Promise<TestSocket> {
    const address = `${url.replace(/^http/, "ws")}/ws`;
    // Bun's WebSocket takes headers, which the DOM's type, where an app loads it, does not know.
    const socket = new WebSocket(address, { headers } as never);
    const opened = new TestSocket(socket);
    return new Promise((resolve, reject) => {
      socket.addEventListener("open", () => resolve(opened));
      socket.addEventListener("error", () => reject(new Error(`Could not open a socket to ${address}.`)));
    });
  }

  /** Sends a string as it is, and anything else as JSON. */
  send(frame: unknown): void {
    this.#socket.send(typeof frame === "string" ? frame : toJson(frame));
  }

  /** Returns the response, or a stream's chunks. A failure is thrown as a `TypedError`. */
  async call(action: string, params: object = {}): Promise<unknown> {
    const frames = await this.#request({ messageType: "action", action, params });
    const last = frames.pop();
    return last?.["done"] ? frames.map((frame) => frame["chunk"]) : last?.["response"];
  }

  /** Follows a live action until the socket closes. `next` returns each result in turn, or throws the error that ended it. */
  live(action: string, params: object = {}): { next(): Promise<unknown> } {
    const messageId = this.#start({ messageType: "live", action, params });
    let taken = 0;
    return {
      next: async () => {
        const index = taken++;
        const due = (): Frame | undefined =>
          this.#framesOf(messageId).find((frame, at) => at === index || frame.error);
        const { error, result } = due() ?? (await this.waitFor((frame) => frame === due()));
        if (error) throw toError(error);
        return result;
      },
    };
  }

  /** Returns the answer's `subscribed`. `after` is the id to replay from. */
  async subscribe(channel: string, { after }: { after?: string } = {}): Promise<unknown> {
    return (await this.#request({ messageType: "subscribe", channel, after }))[0]?.["subscribed"];
  }

  async unsubscribe(channel: string): Promise<void> {
    await this.#request({ messageType: "unsubscribe", channel });
  }

  /** What has been broadcast to this socket on a channel so far. */
  messages(channel: string): unknown[] {
    return this.frames.flatMap(({ message }) =>
      isRecord(message) && message["channel"] === channel ? [message["message"]] : [],
    );
  }

  /** Who is in a channel with presence, by the frames so far. */
  members(channel: string): unknown[] {
    const members = new Map<string, unknown>();
    const listed = (list: unknown): unknown[] => (Array.isArray(list) ? list : []);
    for (const frame of this.frames) {
      const update = frame["subscribed"] ?? frame["presence"] ?? frame["unsubscribed"];
      if (!isRecord(update) || update["channel"] !== channel) continue;
      if (!frame["presence"]) members.clear();
      for (const member of listed(update["members"] ?? update["joined"])) members.set(toJson(member), member);
      for (const member of listed(update["left"])) members.delete(toJson(member));
    }
    return [...members.values()];
  }

  /** The first frame, past or to come, that passes the test. */
  waitFor(test: (frame: Frame) => unknown): Promise<Frame> {
    const past = this.frames.find(test);
    if (past) return Promise.resolve(past);
    return new Promise((resolve, reject) => {
      const read = (frame: Frame): void => {
        if (!test(frame)) return;
        this.#listeners.delete(read);
        resolve(frame);
      };
      this.#listeners.add(read);
      this.closed.then(({ code }) =>
        reject(new Error(`The socket closed with ${code} before the frame came.`)),
      );
    });
  }

  async close(): Promise<void> {
    this.#socket.close();
    await this.closed;
  }

  async #request(request: object): Promise<Frame[]> {
    const messageId = this.#start(request);
    const { error } = await this.waitFor((frame) => frame.messageId === messageId && !("chunk" in frame));
    if (error) throw toError(error);
    return this.#framesOf(messageId);
  }

  #start(request: object): string {
    const messageId = `test-${++this.#lastId}`;
    this.send({ ...request, messageId });
    return messageId;
  }

  #framesOf(messageId: string): Frame[] {
    return this.frames.filter((frame) => frame.messageId === messageId);
  }
}
