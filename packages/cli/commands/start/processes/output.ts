import { isatty } from "node:tty";
import { STDOUT, write } from "../../../output.ts";

/** Output with no line end is passed on at this length, so that it cannot fill the memory. */
const MAX_LINE_CHARACTERS = 16 * 1024 * 1024;

let lastWrite: Promise<unknown> = Promise.resolve();
let pendingWrites = 0;

/** One write at a time, for both streams, since they may be one pipe. */
function writeInTurn(fd: number, text: string): Promise<unknown> {
  pendingWrites++;
  // A log that cannot be written must not stop the app.
  lastWrite = lastWrite
    .then(() => write(fd, text))
    .catch(() => {})
    .then(() => pendingWrites--);
  return lastWrite;
}

export function isWriting(): boolean {
  return pendingWrites > 0;
}

export function outputWritten(): Promise<unknown> {
  return lastWrite;
}

/** Passes a child's output on in whole lines. If children shared a pipe, writes over 4 kB would be mixed. */
export async function relayLines(stream: ReadableStream<Uint8Array>, fd: number): Promise<void> {
  const decoder = new TextDecoder();
  let unfinished = "";
  for await (const bytes of stream) {
    const text = decoder.decode(bytes, { stream: true });
    const end = unfinished.length > MAX_LINE_CHARACTERS ? text.length : text.lastIndexOf("\n") + 1;
    if (end > 0) await writeInTurn(fd, unfinished + text.slice(0, end));
    unfinished = end > 0 ? text.slice(end) : unfinished + text;
  }
  if (unfinished) await writeInTurn(fd, `${unfinished}\n`);
}

/** A line in the form of the app's log. The supervisor does not load the app, and so has no logger. */
export function logError(fields: Record<string, unknown>, msg: string): void {
  const line = isatty(STDOUT)
    ? `${msg} ${JSON.stringify(fields)}`
    : JSON.stringify({ level: "error", time: new Date().toISOString(), ...fields, msg });
  void writeInTurn(STDOUT, `${line}\n`);
}
