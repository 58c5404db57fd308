import { retryDelay } from "./backoff.ts";
import { ClientError, CONNECTION_FAILED } from "./error.ts";
import type { ReconnectingSocket } from "./reconnecting-socket.ts";
import type { SocketConnection } from "./socket-connection.ts";
import type { LiveSubscriber } from "./types.ts";

/** Follows a live action's result on each socket in turn, until the returned function is called. */
export function followLive(
  socket: ReconnectingSocket,
  action: string,
  params: unknown,
  subscriber: LiveSubscriber,
): () => void {
  let cancel: (() => void) | undefined;
  let retry: ReturnType<typeof setTimeout> | undefined;
  let failures = 0;
  let isStopped = false;
  let wasAnswered = false;

  function join(connection: SocketConnection | undefined): void {
    clearTimeout(retry);
    cancel?.();
    cancel = connection?.request({ messageType: "live", action, params }, (frame) => {
      let error: ClientError | undefined;
      if (frame instanceof ClientError) {
        // A live action only reads, so it does not matter whether it has run.
        error =
          frame.type === "NETWORK" ? new ClientError({ type: "NETWORK", message: CONNECTION_FAILED }) : frame;
        // If its own request was too large, it would close every later socket too.
        if (error.type === "TOO_LARGE" && !wasAnswered) socket.remove(subscription);
      } else {
        wasAnswered = true;
        if (frame.error) {
          error = new ClientError(frame.error);
          const delay = retryDelay(frame.error, failures++);
          if (delay) retry = setTimeout(() => join(connection), delay);
        } else failures = 0;
      }
      // Later, so that a callback that throws or stops it finds nothing half done.
      queueMicrotask(() => {
        if (isStopped) return;
        if (error) subscriber.onError?.(error);
        else if ("result" in frame) subscriber.onResult(frame.result);
      });
    });
  }

  const subscription = { join };
  socket.add(subscription);
  return () => {
    isStopped = true;
    socket.remove(subscription);
  };
}
