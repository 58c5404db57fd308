import { write as writeWithCallback } from "node:fs";
import { isatty } from "node:tty";
import { promisify } from "node:util";
import { callerDisconnected, isRecord, toJson } from "../core/index.ts";
import { libc } from "./libc.ts";

export const STDOUT = 1;
export const STDERR = 2;

const READER_CHECK_MS = 200;
/** The same on Linux and macOS. */
const [POLLOUT, POLLERR, POLLHUP] = [4, 8, 16];

/** The real standard output, kept for results. Whatever else is written there goes to standard error. */
export class Output {
  /** True once the reader has closed the pipe, as `head` does. */
  isClosed = false;
  /** Set where the text comes from a server, which must not be able to control the terminal. */
  escapesControls = false;
  #fd: number | undefined;

  /** Call it before the app's code runs. */
  reserveStdout(): number {
    this.#fd ??= redirectStdout();
    return this.#fd;
  }

  get isTerminal(): boolean {
    return isatty(this.reserveStdout());
  }

  text(text: string): Promise<void> {
    return this.bytes(Buffer.from(this.escapesControls ? escapeControls(text) : text));
  }

  async bytes(bytes: Uint8Array): Promise<void> {
    if (await write(this.reserveStdout(), bytes)) return;
    this.isClosed = true;
    throw callerDisconnected();
  }

  /** Rejects once the reader has closed the pipe, even if `work` writes nothing more. */
  unlessClosed(work: Promise<void>): Promise<void> {
    const { promise, reject } = Promise.withResolvers<never>();
    const timer = setInterval(() => {
      if (!hasLostReader(this.reserveStdout())) return;
      this.isClosed = true;
      reject(callerDisconnected());
    }, READER_CHECK_MS);
    return Promise.race([work, promise]).finally(() => clearInterval(timer));
  }

  /** JSON on one line, or indented on a terminal. */
  format(value: unknown): string {
    const json = toJson(value);
    return `${this.isTerminal ? JSON.stringify(JSON.parse(json), null, 2) : json}\n`;
  }

  /** One of a stream's chunks. */
  line(value: unknown): Promise<void> {
    return this.text(`${toJson(value)}\n`);
  }

  result(value: unknown): Promise<void> {
    return this.text(this.format(value));
  }
}

/** Writes control characters, and those that reorder text, as escapes. JSON keeps its meaning. */
export function escapeControls(text: string): string {
  return text.replace(
    /(?![\n\t]|\r\n)[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Replacing `console.log` would miss `Bun.stdout` and child processes, so the descriptor itself is moved. */
function redirectStdout(): number {
  if (!libc) {
    Object.assign(console, { log: console.error, info: console.error, debug: console.error });
    return STDOUT;
  }
  const real = libc.dup(STDOUT);
  libc.dup2(STDERR, STDOUT);
  return real;
}

function hasLostReader(fd: number): boolean {
  // A `struct pollfd`: an int, then the events that are asked for and those that are found, as shorts.
  const request = Int32Array.of(fd, 0);
  const events = new Int16Array(request.buffer, 4).fill(POLLOUT, 0, 1);
  libc?.poll(request, 1, 0);
  return ((events[1] ?? 0) & (POLLERR | POLLHUP)) !== 0;
}

// Not `writeSync`: while a slow reader held that up, no signal would be handled.
const writeSome = promisify(writeWithCallback);

/**
 * Settles when the system has all of the text, so that exiting loses none. Returns false if the reader has
 * closed the pipe.
 */
export async function write(fd: number, text: string | Uint8Array): Promise<boolean> {
  const bytes = typeof text === "string" ? Buffer.from(text) : text;
  for (let sent = 0; sent < bytes.length; ) {
    try {
      sent += (await writeSome(fd, bytes, sent)).bytesWritten;
    } catch (error) {
      const code = isRecord(error) ? error["code"] : undefined;
      if (code === "EPIPE" || code === "ECONNRESET") return false;
      if (code !== "EAGAIN") throw error;
      await Bun.sleep(1);
    }
  }
  return true;
}
