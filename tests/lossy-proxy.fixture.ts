import { type AddressInfo, connect, createServer, type Socket } from "node:net";

const COMMITTED = Buffer.from("C\0\0\0\x0bCOMMIT\0", "latin1");

/** Stands between an app and Postgres on loopback, and can break a connection as the answer to its COMMIT returns. */
export class LossyProxy implements AsyncDisposable {
  url = "";
  /** How many of the coming commits of transactions that have sent `marker` lose their answer. */
  commitsToLose = 0;
  readonly #sockets = new Set<Socket>();
  readonly #server = createServer();

  static async open(databaseUrl: string, marker: string): Promise<LossyProxy> {
    const proxy = new LossyProxy();
    const target = new URL(databaseUrl);
    proxy.#server.on("connection", (client) => proxy.#pipe(client, target, marker));
    await new Promise<void>((resolve) => proxy.#server.listen(0, "127.0.0.1", resolve));
    const { port } = proxy.#server.address() as AddressInfo;
    proxy.url = Object.assign(new URL(target), { hostname: "127.0.0.1", port: String(port) }).href;
    return proxy;
  }

  #pipe(client: Socket, target: URL, marker: string): void {
    const server = connect(Number(target.port), target.hostname);
    let isMarked = false;
    for (const socket of [client, server]) {
      this.#sockets.add(socket.setNoDelay());
      socket.on("error", () => {}).on("close", () => [client, server].map((each) => each.destroy()));
    }
    client.on("data", (bytes: Buffer) => {
      isMarked ||= bytes.includes(marker);
      server.write(bytes);
    });
    server.on("data", (bytes: Buffer) => {
      if (!isMarked || this.commitsToLose === 0 || !bytes.includes(COMMITTED))
        return void client.write(bytes);
      this.commitsToLose--;
      client.destroy();
    });
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const socket of this.#sockets) socket.destroy();
    await new Promise((resolve) => this.#server.close(resolve));
  }
}
