import { connect, createServer, type Socket } from "node:net";
import { freePort } from "../../../../tests/redis-server.fixture.ts";

/** A TCP proxy between one node and the test's own store, so that the node alone can be cut off. */
export class TcpProxy {
  readonly url: string;
  readonly #pairs = new Set<{ ends: [Socket, Socket]; isListening: boolean }>();
  readonly #server;
  #isCut = false;
  #store: URL;

  constructor(storeUrl: string) {
    this.#store = new URL(storeUrl);
    const port = freePort();
    this.url = Object.assign(new URL(storeUrl), { hostname: "127.0.0.1", port: `${port}` }).href;
    this.#server = createServer({ noDelay: true }, (near) => {
      if (this.#isCut) return void near.destroy();
      const far = connect({ port: Number(this.#store.port), host: this.#store.hostname, noDelay: true });
      const pair = { ends: [near, far] satisfies [Socket, Socket], isListening: false };
      this.#pairs.add(pair);
      near.on("data", (bytes) => {
        pair.isListening ||= /listen "nuncio_bus"|\r\nsubscribe\r\n/.test(bytes.toString());
      });
      near.pipe(far).pipe(near);
      for (const end of pair.ends) {
        end.on("error", () => end.destroy());
        end.on("close", () => {
          this.#pairs.delete(pair);
          for (const each of pair.ends) each.destroy();
        });
      }
    }).listen(port, "127.0.0.1");
  }

  cut(): void {
    this.#isCut = true;
    for (const { ends } of this.#pairs) for (const end of ends) end.destroy();
  }

  restore(): void {
    this.#isCut = false;
  }

  /** New connections go to another server, as when a name is pointed elsewhere. */
  redirectTo(storeUrl: string): void {
    this.#store = new URL(storeUrl);
  }

  /** The connection that listens, or each one, stays open and receives nothing more. */
  stopReceiving({ all = false } = {}): void {
    for (const { ends, isListening } of this.#pairs) if (all || isListening) ends[1].unpipe(ends[0]);
  }

  close(): void {
    this.cut();
    this.#server.close();
  }
}
