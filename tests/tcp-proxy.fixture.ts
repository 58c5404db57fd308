import { connect, createServer, type Socket } from "node:net";
import { onTestFinished } from "vitest";
import { freePort } from "./redis-server.fixture.ts";

const LISTEN_OR_SUBSCRIBE = /listen "|\r\nsubscribe\r\n/;
const COMMITTED = Buffer.from("C\0\0\0\x0bCOMMIT\0", "latin1");

/** "silent" drops all bytes, and "cut" closes each connection. */
type Mode = "open" | "silent" | "cut";

interface Link {
  near: Socket;
  far: Socket;
  isSilent?: boolean;
  isListening?: boolean;
  hasSentMarker?: boolean;
}

/** Stands in front of a server on loopback. It counts connections, and can cut, slow, silence or redirect them. */
export class TcpProxy {
  readonly url: string;
  mode: Mode = "open";
  /** The same, but only for connections that listen for broadcasts. */
  listenerMode: Mode = "open";
  connects = 0;
  /** The most that were open at once. */
  peak = 0;
  /** If set, answers pass at this many bytes in each 100 ms. */
  rate = 0;
  /** How many of the coming answers to a COMMIT are lost, on connections to Postgres that have sent `marker`. */
  commitsToLose = 0;
  readonly #marker: string;
  readonly #links = new Set<Link>();
  readonly #server = createServer({ allowHalfOpen: true, noDelay: true }, (near) => this.#accept(near));
  #target: URL;

  constructor(targetUrl: string, { marker = "" } = {}) {
    const port = freePort();
    this.#target = new URL(targetUrl);
    this.#marker = marker;
    this.url = Object.assign(new URL(targetUrl), { host: `127.0.0.1:${port}` }).href;
    this.#server.listen(port, "127.0.0.1");
  }

  get open(): number {
    return this.#links.size;
  }

  cut(): void {
    this.mode = "cut";
    for (const link of this.#links) destroy(link);
  }

  cutListeners(): void {
    this.listenerMode = "cut";
    for (const link of this.#links) if (link.isListening) destroy(link);
  }

  restore(): void {
    this.mode = "open";
    this.listenerMode = "open";
  }

  /** New connections go to another server, as when a name is pointed elsewhere. */
  redirectTo(targetUrl: string): void {
    this.#target = new URL(targetUrl);
  }

  /** Open connections stop reading from the server, as a slow client does. */
  pause({ onlyListeners = false } = {}): void {
    for (const { far, isListening } of this.#links) if (isListening || !onlyListeners) far.pause();
  }

  resume(): void {
    for (const { far } of this.#links) far.resume();
  }

  /** As a firewall that has forgotten them: not even a close gets through. New connections work. */
  silenceOpenConnections(): void {
    for (const link of this.#links) link.isSilent = true;
  }

  close(): void {
    this.cut();
    this.#server.close();
  }

  #accept(near: Socket): void {
    this.connects++;
    if (this.mode === "cut") {
      near.destroy();
      return;
    }
    const far = connect({
      port: Number(this.#target.port || 5432),
      host: this.#target.hostname,
      noDelay: true,
    });
    const link: Link = { near, far };
    this.peak = Math.max(this.peak, this.#links.add(link).size);
    near.on("data", (bytes: Buffer) => {
      link.isListening ||= LISTEN_OR_SUBSCRIBE.test(bytes.toString());
      link.hasSentMarker ||= bytes.includes(this.#marker);
      if (link.isListening && this.listenerMode === "cut") destroy(link);
      else if (this.#passes(link)) far.write(bytes);
    });
    let slowed = Promise.resolve();
    far.on("data", (bytes: Buffer) => {
      if (this.commitsToLose > 0 && link.hasSentMarker && bytes.includes(COMMITTED)) {
        this.commitsToLose--;
        destroy(link);
      } else if (this.rate) slowed = slowed.then(() => this.#trickle(near, bytes));
      else if (this.#passes(link)) near.write(bytes);
    });
    const end = (): void => {
      if (link.isSilent) return;
      this.#links.delete(link);
      far.destroy();
      near.end();
    };
    for (const socket of [near, far]) socket.on("error", end).on("end", end).on("close", end);
  }

  #passes({ isSilent, isListening }: Link): boolean {
    return this.mode === "open" && !isSilent && (!isListening || this.listenerMode === "open");
  }

  async #trickle(near: Socket, bytes: Buffer): Promise<void> {
    for (let at = 0; at < bytes.length; at += this.rate) {
      near.write(bytes.subarray(at, at + this.rate));
      if (at + this.rate < bytes.length) await Bun.sleep(100);
    }
  }
}

function destroy({ near, far }: Link): void {
  near.destroy();
  far.destroy();
}

/** A proxy that closes when the current test ends. */
export function proxyTo(targetUrl: string): TcpProxy {
  const proxy = new TcpProxy(targetUrl);
  onTestFinished(() => proxy.close());
  return proxy;
}
