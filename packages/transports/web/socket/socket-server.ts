import { badRequest, inScope } from "../../../core/index.ts";
import type { WebHost } from "../host.ts";
import type { Endpoint, RequestContext } from "../http/endpoints/endpoint.ts";
import { clientAddress } from "../http/request/client-address.ts";
import { errorResponse } from "../http/response/responses.ts";
import { type Shutdown, shuttingDownError } from "../shutdown.ts";
import { Socket, type SocketHost } from "./socket.ts";
import { SocketHookRunner } from "./socket-hooks.ts";
import { TopicRouter } from "./topic-router.ts";

/** What a socket keeps from its upgrade request. */
export interface SocketData {
  readonly headers: Headers;
  readonly ip: string | undefined;
  socket?: Socket;
}

const GOING_AWAY = 1001;
/** A frame up to this many times the limit is read, so that the refusal can name the limit. */
const FRAME_LIMIT_FACTOR = 4;
/**
 * Bun pings a silent client 16 seconds before this, and closes the socket if there is no answer. That puts a ping on
 * an idle socket every 24 to 28 seconds. Proxies close one after 60 seconds (nginx), or even 30.
 */
const IDLE_TIMEOUT_SECONDS = 40;

/** All the sockets of one server. */
export class SocketServer implements SocketHost {
  readonly host: WebHost;
  readonly shutdown: Shutdown;
  readonly topics: TopicRouter;
  readonly hooks: SocketHookRunner | undefined;
  readonly endpoint: Endpoint = { opensSocket: true, serve: (context) => this.#upgrade(context) };
  readonly #sockets = new Set<Socket>();
  readonly #closing = new Set<Promise<void>>();
  readonly #endingSessions = new Set<Promise<void>>();
  #bytesSinceCheck = 0;

  constructor(host: WebHost, shutdown: Shutdown, publish: (topic: string, frame: string) => void) {
    this.host = host;
    this.shutdown = shutdown;
    this.hooks = host.socketHooks.length > 0 ? new SocketHookRunner(host, host.socketHooks) : undefined;
    this.topics = new TopicRouter(host, (topic, frame, size) => {
      this.#closeSlowSockets(size);
      publish(topic, frame);
    });
  }

  get handler(): Bun.WebSocketHandler<SocketData> {
    return {
      maxPayloadLength: this.host.limits.frame * FRAME_LIMIT_FACTOR,
      idleTimeout: IDLE_TIMEOUT_SECONDS,
      sendPings: true,
      // Over its own limit Bun silently drops messages, so that limit is off and `SocketWriter` enforces ours.
      backpressureLimit: 0,
      open: (ws) => {
        ws.data.socket = new Socket(this, ws, ws.data.headers, ws.data.ip);
        this.#sockets.add(ws.data.socket);
        ws.data.socket.opened();
      },
      message: ({ data }, message) => data.socket?.receive(message),
      drain: ({ data }) => data.socket?.writer.drained(),
      close: ({ data: { socket } }, code, reason) => {
        if (!socket || !this.#sockets.delete(socket)) return;
        const closing = socket.closed(code, reason).finally(() => this.#closing.delete(closing));
        this.#closing.add(closing);
      },
      error: (err) => this.host.logger.error({ err }, "A socket's frame could not be handled"),
    };
  }

  #upgrade(context: RequestContext): Response | undefined {
    if (this.shutdown.hasStarted) return errorResponse(shuttingDownError(), context.serverHeaders);
    const { request, server } = context;
    const data: SocketData = {
      headers: new Headers(request.headers),
      ip: clientAddress(context, this.host.web),
    };
    if (server.upgrade(request, { data })) return undefined;
    const message = "This path takes only WebSocket connections.";
    return errorResponse(badRequest(message), context.serverHeaders);
  }

  /** Checking every socket after each broadcast would cost as much as sending it, so this checks only now and then. */
  #closeSlowSockets(size: number): void {
    this.#bytesSinceCheck += size;
    if (this.#bytesSinceCheck < this.host.limits.sendBuffer / 8) return;
    this.#bytesSinceCheck = 0;
    for (const { writer } of this.#sockets) writer.closeIfBehind();
  }

  endSession(id: string): void {
    const { services, sessions, logger } = this.host;
    const ending = inScope({ services }, () => sessions.end(id))
      .catch((err) => logger.warn({ err }, "A socket's session could not be ended, and is left to expire"))
      .finally(() => this.#endingSessions.delete(ending));
    this.#endingSessions.add(ending);
  }

  get isBusy(): boolean {
    return this.#sockets.values().some(({ pending }) => pending.size > 0);
  }

  /** Settles once their hooks and the sessions that were made on them have ended, and their members have left. */
  async closeAll(): Promise<void> {
    for (const { writer } of this.#sockets) writer.ws.close(GOING_AWAY, "The server is stopping.");
    const sessionsEnded = Promise.all(this.#closing).then(() => Promise.all(this.#endingSessions));
    await Promise.all([sessionsEnded, this.topics.presence.close()]);
  }
}
