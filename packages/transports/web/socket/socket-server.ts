import { ErrorType, inScope, TypedError } from "../../../core/index.ts";
import type { WebHost } from "../host.ts";
import type { Endpoint, Visit } from "../http/endpoints/endpoint.ts";
import { clientAddress } from "../http/request/client-address.ts";
import { errorResponse } from "../http/response/responses.ts";
import { type Stopping, serverStopping } from "../stopping.ts";
import { Socket, type SocketHost } from "./socket.ts";
import { Topics } from "./topics.ts";

/** What a socket carries from its upgrade. */
export interface SocketData {
  readonly headers: Headers;
  readonly ip: string | undefined;
  socket?: Socket;
}

const GOING_AWAY = 1001;
/** A frame up to this many times the limit is read, so that the refusal can name the limit. */
const FRAME_TOLERANCE = 4;

/** All the sockets of one server. */
export class Hub implements SocketHost {
  readonly host: WebHost;
  readonly stopping: Stopping;
  readonly topics: Topics;
  readonly endpoint: Endpoint = { opensSocket: true, serve: (visit) => this.#upgrade(visit) };
  readonly #sockets = new Set<Socket>();
  readonly #endingSessions = new Set<Promise<void>>();
  #unswept = 0;

  constructor(host: WebHost, stopping: Stopping, publish: (topic: string, frame: string) => void) {
    this.host = host;
    this.stopping = stopping;
    this.topics = new Topics(host, (topic, frame, size) => {
      this.#sweep(size);
      publish(topic, frame);
    });
  }

  get handler(): Bun.WebSocketHandler<SocketData> {
    return {
      maxPayloadLength: this.host.limits.frame * FRAME_TOLERANCE,
      // Past its own limit Bun drops messages in silence, so it has none, and `Wire` keeps ours.
      backpressureLimit: 0,
      open: (ws) => {
        ws.data.socket = new Socket(this, ws, ws.data.headers, ws.data.ip);
        this.#sockets.add(ws.data.socket);
      },
      message: ({ data }, message) => data.socket?.receive(message),
      drain: ({ data }) => data.socket?.wire.drained(),
      close: ({ data: { socket } }) => {
        if (socket && this.#sockets.delete(socket)) socket.closed();
      },
      error: (err) => this.host.logger.error({ err }, "A socket's frame could not be handled"),
    };
  }

  #upgrade(visit: Visit): Response | undefined {
    if (this.stopping.hasBegun) return errorResponse(serverStopping(), visit.headers);
    const { request, server } = visit;
    const data: SocketData = {
      headers: new Headers(request.headers),
      ip: clientAddress(visit, this.host.web),
    };
    if (server.upgrade(request, { data })) return undefined;
    const message = "This path takes only WebSocket connections.";
    return errorResponse(new TypedError({ type: ErrorType.BAD_REQUEST, message }), visit.headers);
  }

  /** Asking every socket after each broadcast would cost as much as sending it, so they are asked now and then. */
  #sweep(size: number): void {
    this.#unswept += size;
    if (this.#unswept < this.host.limits.sendBuffer / 8) return;
    this.#unswept = 0;
    for (const { wire } of this.#sockets) wire.closeIfBehind();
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

  /** Settles once the sessions that were made on them have ended, and their members have left. */
  async closeAll(): Promise<void> {
    for (const { wire } of this.#sockets) wire.ws.close(GOING_AWAY, "The server is stopping.");
    await Promise.all([...this.#endingSessions, this.topics.presence.close()]);
  }
}
