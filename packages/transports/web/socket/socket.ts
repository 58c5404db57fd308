import {
  type Call,
  callerDisconnected,
  ErrorType,
  type Outcome,
  TypedError,
  toJson,
  unwrapIfFulfilled,
} from "../../../core/index.ts";
import type { WebHost } from "../host.ts";
import { type Abortable, type Stopping, serverStopping } from "../stopping.ts";
import { bad, type Frame, type MessageId, readFrame } from "./frames.ts";
import { Identity } from "./identity.ts";
import { chunkFrame, credentialsFrame, doneFrame, errorFrame, responseFrame } from "./server-frames.ts";
import { Wire } from "./socket-writer.ts";
import { Subscriptions } from "./subscriptions.ts";
import type { Topics } from "./topics.ts";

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
        this.#call(frame);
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
      case "credentials":
        this.#present(frame.messageId, frame.headers);
        break;
      case "bad":
        this.wire.send(errorFrame(frame.messageId, frame.error));
    }
  }

  #present(messageId: MessageId, given: Headers): void {
    if (this.pending.has(messageId)) {
      this.wire.send(errorFrame(messageId, idInUse()));
      return;
    }
    const headers = this.#identity.present(given, this.#shared.host.credentialHeaders ?? []);
    this.wire.send(credentialsFrame(messageId, headers));
  }

  #refusal(messageId: MessageId): TypedError | undefined {
    if (this.pending.has(messageId)) return idInUse();
    if (this.#shared.stopping.hasBegun) return serverStopping();
    const most = this.#shared.host.limits.callsPerSocket;
    if (this.pending.size < most) return undefined;
    const message = `This socket already has ${most} calls in flight (limits.callsPerSocket).`;
    return new TypedError({ type: ErrorType.RATE_LIMITED, message });
  }

  #call(frame: Frame & { messageType: "action" }): void {
    const { messageId, action, params: json, idempotencyKey } = frame;
    const { host } = this.#shared;
    const caller = this.#identity.caller(idempotencyKey);
    const call = host.pipeline.open(host.registry.find(action, "websocket"), caller, { json });
    const refusal = this.#refusal(messageId);
    if (refusal) {
      host.pipeline.refuse(call, refusal);
      this.wire.send(errorFrame(messageId, refusal, call.requestId));
      return;
    }
    if (call.target.isStream) call.onChunk = (chunk) => this.#sendChunk(messageId, call, chunk);
    const outcome = unwrapIfFulfilled(host.pipeline.dispatch(call, toJson));
    if (outcome instanceof Promise) void this.#answerLater(messageId, call, outcome);
    else this.#answer(messageId, call, outcome);
  }

  /** Only a call that waits can be cancelled or outlive its socket, so only such a call is kept track of. */
  async #answerLater(messageId: MessageId, call: Call, coming: Promise<Outcome<string>>): Promise<void> {
    const streams = call.target.isStream ? this.#shared.stopping.streams : undefined;
    this.pending.set(messageId, call);
    streams?.add(call);
    const outcome = await coming;
    this.pending.delete(messageId);
    streams?.delete(call);
    this.#answer(messageId, call, outcome);
  }

  #answer(messageId: MessageId, call: Call, outcome: Outcome<string>): void {
    if (outcome.error) this.wire.send(errorFrame(messageId, outcome.error, call.requestId));
    else if (call.target.isStream) this.wire.send(doneFrame(messageId));
    else this.wire.send(responseFrame(messageId, outcome.value));
  }

  #sendChunk(messageId: MessageId, call: Call, chunk: unknown): Promise<void> | undefined {
    call.throwIfAborted();
    this.wire.send(chunkFrame(messageId, toJson(chunk)));
    return this.wire.hasRoom ? undefined : this.wire.room(call.signal);
  }

  closed(): void {
    this.#isClosed = true;
    for (const each of this.pending.values()) each.abort(callerDisconnected());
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
