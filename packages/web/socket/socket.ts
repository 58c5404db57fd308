import { type Call, callerLeft, ErrorType, TypedError, toJson } from "../../core/index.ts";
import type { WebHost } from "../host.ts";
import { type Abortable, type Stopping, serverStopping } from "../stopping.ts";
import { bad, errorFrame, type Frame, type MessageId, readFrame, replyFrame } from "./frames.ts";
import { Identity } from "./identity.ts";
import { Subscriptions } from "./subscriptions.ts";
import type { Topics } from "./topics.ts";
import { Wire } from "./wire.ts";

/** What all the sockets of one server share. */
export interface SocketHost {
  readonly host: WebHost;
  readonly stopping: Stopping;
  readonly topics: Topics;
  endSession(id: string): void;
}

/** One open socket: reads its frames, and keeps track of what it has asked for. */
export class Socket {
  readonly wire: Wire;
  /** Calls and subscribes that have not been answered. */
  readonly pending = new Map<MessageId, Abortable>();
  readonly #shared: SocketHost;
  readonly #identity: Identity;
  readonly #subscriptions: Subscriptions;
  #isClosed = false;

  constructor(
    shared: SocketHost,
    ws: Bun.ServerWebSocket<unknown>,
    headers: Headers,
    ip: string | undefined,
  ) {
    const { host, topics } = shared;
    this.#shared = shared;
    this.wire = new Wire(ws, host.limits.sendBuffer);
    this.#identity = new Identity(headers, ip, {
      changed: () => this.#subscriptions.reviewAll(),
      abandoned: (id) => shared.endSession(id),
    });
    this.#subscriptions = new Subscriptions(
      { host, topics, wire: this.wire, identity: this.#identity },
      this.pending,
    );
  }

  receive(data: string | Buffer): void {
    if (this.#isClosed) return;
    const frame = readFrame(data, this.#shared.host.limits);
    switch (frame.messageType) {
      case "action":
        void this.#call(frame);
        break;
      case "subscribe":
        this.#subscriptions.subscribe(
          frame.messageId,
          frame.channel,
          frame.after,
          this.#refusal(frame.messageId),
        );
        break;
      case "unsubscribe":
        if (this.pending.has(frame.messageId)) this.wire.send(errorFrame(frame.messageId, idInUse()));
        else this.#subscriptions.unsubscribe(frame.messageId, frame.channel);
        break;
      case "cancel":
        // An unknown id is no fault: the answer may be on its way.
        this.pending.get(frame.messageId)?.abort(cancelled());
        break;
      case "bad":
        this.wire.send(errorFrame(frame.messageId, frame.error));
    }
  }

  #refusal(messageId: MessageId): TypedError | undefined {
    if (this.pending.has(messageId)) return idInUse();
    if (this.#shared.stopping.hasBegun) return serverStopping();
    const most = this.#shared.host.limits.callsPerSocket;
    if (this.pending.size < most) return undefined;
    const message = `This socket already has ${most} calls in flight (limits.callsPerSocket).`;
    return new TypedError({ type: ErrorType.RATE_LIMITED, message });
  }

  async #call(frame: Frame & { messageType: "action" }): Promise<void> {
    const { messageId, action, params: json, idempotencyKey } = frame;
    const { host, stopping } = this.#shared;
    const caller = this.#identity.caller(idempotencyKey);
    const call = host.pipeline.open(host.registry.find(action, "websocket"), caller, { json });
    const refusal = this.#refusal(messageId);
    if (refusal) {
      host.pipeline.refuse(call, refusal);
      this.wire.send(errorFrame(messageId, refusal, call.requestId));
      return;
    }
    const { isStream } = call.target;
    if (isStream) {
      call.onChunk = (chunk) => this.#sendChunk(messageId, call, chunk);
      stopping.streams.add(call);
    }
    this.pending.set(messageId, call);
    const outcome = await host.pipeline.dispatch(call, toJson);
    this.pending.delete(messageId);
    if (isStream) stopping.streams.delete(call);
    if (outcome.error) this.wire.send(errorFrame(messageId, outcome.error, call.requestId));
    else if (isStream) this.wire.send(replyFrame(messageId, "done", "true"));
    else this.wire.send(replyFrame(messageId, "response", outcome.value));
  }

  #sendChunk(messageId: MessageId, call: Call, chunk: unknown): Promise<void> | undefined {
    call.throwIfAborted();
    this.wire.send(replyFrame(messageId, "chunk", toJson(chunk)));
    return this.wire.hasRoom ? undefined : this.wire.room(call.signal);
  }

  closed(): void {
    this.#isClosed = true;
    for (const each of this.pending.values()) each.abort(callerLeft());
    this.#subscriptions.endAll();
    this.#identity.close();
  }
}

function idInUse(): TypedError {
  return bad("This messageId belongs to a call that is still in flight. Give each call its own.");
}

function cancelled(): TypedError {
  return new TypedError({ type: ErrorType.CANCELLED, message: "The call was cancelled." });
}
