import type { RunEvent } from "./api-types.ts";

/** Well within the time after which servers and proxies close a silent connection. */
const HEARTBEAT_MS = 15_000;
const HEADERS = { "content-type": "text/event-stream", "x-accel-buffering": "no" };

const frame = (event: RunEvent): string => `data: ${JSON.stringify(event)}\n\n`;

export function oneEvent(event: RunEvent): Response {
  return new Response(frame(event), { headers: HEADERS });
}

/** Sends the events of `work` as fast as they are read, and last the one that it returns. */
export function eventStream(
  callerDisconnected: AbortSignal,
  work: (signal: AbortSignal, send: (event: RunEvent) => Promise<void>) => Promise<RunEvent>,
): Response {
  const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>();
  const writer = writable.getWriter();
  const encoder = new TextEncoder();
  const unread = new AbortController();
  const abort = (): void => unread.abort();
  const write = (text: string): Promise<void> => writer.write(encoder.encode(text)).catch(abort);
  writer.closed.catch(abort);

  // The headers leave only with the first bytes.
  void write(":\n\n");
  const heartbeat = setInterval(() => write(":\n\n"), HEARTBEAT_MS);
  work(AbortSignal.any([callerDisconnected, unread.signal]), (event) => write(frame(event)))
    .finally(() => clearInterval(heartbeat))
    .then((last) => write(frame(last)))
    .then(() => writer.close())
    .catch(abort);
  return new Response(readable, { headers: HEADERS });
}
