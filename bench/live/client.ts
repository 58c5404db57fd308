/** What the app's results and broadcasts have in common. */
type OnValue = (n: number) => void;

const BATCH = 50;
const sockets = new Set<WebSocket>();

/** One socket. An error that it did not ask for ends the benchmark. */
export class Client {
  readonly #socket: WebSocket;
  readonly #answers = new Map<number, (response: number) => void>();
  readonly #results = new Map<number, OnValue>();
  #onMessage: OnValue = () => {};
  #lastId = 0;

  private constructor(socket: WebSocket) {
    this.#socket = socket;
    socket.onmessage = ({ data }) => this.#receive(data);
  }

  static open(origin: string): Promise<Client> {
    const socket = new WebSocket(`${origin.replace("http", "ws")}/ws`);
    sockets.add(socket);
    return new Promise((resolve, reject) => {
      socket.onopen = () => resolve(new Client(socket));
      socket.onclose = () => reject(new Error(`Could not connect to ${origin}`));
    });
  }

  call(action: string, params?: object): Promise<number> {
    return this.#ask({ messageType: "action", messageId: ++this.#lastId, action, params });
  }

  async subscribe(onMessage: OnValue): Promise<void> {
    this.#onMessage = onMessage;
    await this.#ask({ messageType: "subscribe", messageId: ++this.#lastId, channel: "room" });
  }

  /** Waits for the first result, and gives `onChange` the later ones. Returns the function that cancels. */
  async follow(action: string, onChange: OnValue = () => {}): Promise<() => Promise<unknown>> {
    const messageId = ++this.#lastId;
    await this.#ask({ messageType: "live", messageId, action });
    this.#results.set(messageId, onChange);
    return () => this.#ask({ messageType: "cancel", messageId }).then(() => this.#results.delete(messageId));
  }

  #ask(frame: { messageId: number } & Record<string, unknown>): Promise<number> {
    this.#socket.send(JSON.stringify(frame));
    return new Promise((resolve) => this.#answers.set(frame.messageId, resolve));
  }

  #receive(data: string): void {
    const { messageId, message, result, response, error } = JSON.parse(data);
    if (error && error.type !== "CANCELLED") throw new Error(data);
    const onResult = result && this.#results.get(messageId);
    if (message) this.#onMessage(message.message.n);
    else if (onResult) onResult(result.n);
    else {
      this.#answers.get(messageId)?.(response);
      this.#answers.delete(messageId);
    }
  }
}

/** Call it before the server stops, which would end each subscription with an error. */
export function closeClients(): void {
  for (const socket of sockets) {
    socket.onmessage = null;
    socket.close();
  }
  sockets.clear();
}

/** Like `Promise.all` over `map`, but a few at a time, so that setting up does not overload the server. */
export async function inBatches<Item, Result>(
  items: Item[],
  work: (item: Item, index: number) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let first = 0; first < items.length; first += BATCH) {
    const batch = items.slice(first, first + BATCH);
    results.push(...(await Promise.all(batch.map((item, index) => work(item, first + index)))));
  }
  return results;
}

/** The client at index `i` is signed in as user `i + 1`. */
export function signedInClients(origin: string, count: number): Promise<Client[]> {
  return inBatches(Array.from({ length: count }), async (_, index) => {
    const client = await Client.open(origin);
    await client.call("sign-in", { userId: index + 1 });
    return client;
  });
}
