import { on, once } from "node:events";
import { isRecord, toJson } from "../../core/index.ts";
import type { Invocation } from "../invocation.ts";
import type { Output } from "../output.ts";
import { parseAnswer, ServerError } from "./errors.ts";
import { followWithRetry, type PrintLine } from "./follow.ts";
import { type RemoteServer, unavailable } from "./server.ts";

/** Calls an action by its name, which needs no knowledge of its route, and prints its results or its chunks. */
export function callOverSocket(
  server: RemoteServer,
  action: string,
  params: object,
  { options, output }: Invocation,
): Promise<void> {
  const request = toJson({ messageType: options.live ? "live" : "action", messageId: 1, action, params });
  const lostMessage = options.live
    ? "The connection was lost."
    : "The connection was lost before the call ended. The call may have run.";
  const call = (print: PrintLine): Promise<void> => {
    const socket = server.openSocket();
    return exchange(server, socket, request, output, print, lostMessage).finally(() => socket.close());
  };
  return options.live ? followWithRetry(output, call) : call((chunk) => output.line(chunk));
}

async function exchange(
  server: RemoteServer,
  socket: WebSocket,
  request: string,
  output: Output,
  print: PrintLine,
  lostMessage: string,
): Promise<void> {
  const closed = once(socket, "close").then(
    () => undefined,
    () => undefined,
  );
  const frames = on(socket, "message");
  // Frames that have arrived are still read.
  void closed.then(() => socket.dispatchEvent(new MessageEvent("message", { data: null })));
  if (!(await Promise.race([once(socket, "open").catch(() => undefined), closed]))) {
    throw unavailable(
      `No WebSocket could be opened at ${server.address}/ws. ${server.apiHint ?? "Check --url, and that any proxy passes WebSockets on."}`,
    );
  }
  socket.send(request);
  for await (const [{ data }] of frames) {
    if (data === null) break;
    const frame = parseAnswer(String(data));
    if (!isRecord(frame)) continue;
    if ("error" in frame) throw new ServerError(frame);
    if ("response" in frame) return output.result(frame["response"]);
    if ("done" in frame) return;
    const field = "result" in frame ? "result" : "chunk";
    if (!(field in frame)) continue;
    // A slow reader then slows the server down, in place of filling this process's memory.
    socket.pause();
    await print(frame[field]);
    socket.resume();
  }
  throw unavailable(lostMessage);
}
