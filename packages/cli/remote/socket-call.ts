import { on, once } from "node:events";
import { isRecord, toJson } from "../../core/index.ts";
import type { Invocation } from "../invocation.ts";
import { parseAnswer, ServerError } from "./errors.ts";
import { type RemoteServer, unavailable } from "./server.ts";

/** Calls an action by its name, which needs no knowledge of its route, and prints its results or its chunks. */
export async function callOverSocket(
  server: RemoteServer,
  action: string,
  params: object,
  { options, output }: Invocation,
): Promise<void> {
  const socket = server.openSocket();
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
  socket.send(toJson({ messageType: options.live ? "live" : "action", messageId: 1, action, params }));
  for await (const [{ data }] of frames) {
    if (data === null) break;
    const frame = parseAnswer(String(data));
    if (!isRecord(frame)) continue;
    if ("error" in frame) throw new ServerError(frame);
    if ("response" in frame) return output.result(frame["response"]);
    if ("done" in frame) return;
    const field = options.live ? "result" : "chunk";
    if (!(field in frame)) continue;
    // A slow reader then slows the server down, in place of filling this process's memory.
    socket.pause();
    await output.line(frame[field]);
    socket.resume();
  }
  throw unavailable("The connection was lost before the call ended. The call may have run.");
}
