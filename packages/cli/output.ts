import { write as writeWithCallback } from "node:fs";
import { isatty } from "node:tty";
import { promisify } from "node:util";
import { callerDisconnected, isRecord, toJson } from "../core/index.ts";
import { libc } from "./libc.ts";

export const STDOUT = 1;
export const STDERR = 2;

/** The real standard output, kept for results. Whatever else is written there goes to standard error. */
export class Output {
  /** True once the reader has closed the pipe, as `head` does. */
  isClosed = false;
  #fd: number | undefined;

  /** Call it before the app's code runs. */
  reserveStdout(): number {
    this.#fd ??= redirectStdout();
    return this.#fd;
  }

  async text(text: string): Promise<void> {
    if (await write(this.reserveStdout(), text)) return;
    this.isClosed = true;
    throw callerDisconnected();
  }

  /** JSON on one line, or indented on a terminal. */
  format(value: unknown): string {
    const json = toJson(value);
    return `${isatty(this.reserveStdout()) ? JSON.stringify(JSON.parse(json), null, 2) : json}\n`;
  }

  result(value: unknown): Promise<void> {
    return this.text(this.format(value));
  }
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

// Not `writeSync`: while a slow reader held that up, no signal would be handled.
const writeSome = promisify(writeWithCallback);

/**
 * Settles when the system has all of the text, so that exiting loses none. Returns false if the reader has
 * closed the pipe.
 */
export async function write(fd: number, text: string): Promise<boolean> {
  const bytes = Buffer.from(text);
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
