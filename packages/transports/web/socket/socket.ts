import {
  badRequest,
  type Call,
  callerDisconnected,
  ErrorType,
  type Outcome,
  TypedError,
  toJson,
} from "../../../core/index.ts";
import type { WebHost } from "../host.ts";
import { type Abortable, type Shutdown, shuttingDownError } from "../shutdown.ts";
import { type Frame, type MessageId, readFrame } from "./frames.ts";
import { SocketIdentity } from "./identity.ts";
import { LiveCalls } from "./live-calls.ts";
import { chunkFrame, credentialsFrame, doneFrame, errorFrame, responseFrame } from "./server-frames.ts";
import type { RunClosingHooks, SocketHookRunner } from "./socket-hooks.ts";
import { SocketWriter } from "./socket-writer.ts";
import { Subscriptions } from "./subscriptions.ts";
import type { TopicRouter } from "./topic-router.ts";

/** What all the sockets of one server share. */
export interface SocketHost {
  readonly host: WebHost;
  readonly shutdown: Shutdown;
  readonly topics: TopicRouter;
  readonly hooks: SocketHookRunner | undefined;
  endSession(id: string): void;
}

/** One open socket: reads its frames, and keeps track of what it has asked for. */
export class Socket {
  readonly writer: SocketWriter;
  /** Calls and subscribes that have not been answered, and the live actions that it follows. */
  readonly pending = new Map<MessageId, Abortable>();
  readonly #shared: SocketHost;
  readonly #identity: SocketIdentity;
  readonly #subscriptions: Subscriptions;
  readonly #live: LiveCalls;
  #runClosingHooks: RunClosingHooks | undefined;
  #isClosed = false;

  constructor(
    shared: SocketHost,
    ws: Bun.ServerWebSocket<unknown>,
    headers: Headers,
    ip: string | undefined,
  ) {
    const { host, topics } = shared;
    this.#shared = shared;
    this.writer = new SocketWriter(ws, host.limits.sendBuffer);
    this.#identity = new SocketIdentity(headers, ip, {
      changed: () => {
        this.#subscriptions.recheckAccess();
        this.#live.credentialsChanged();
      },
      sessionReleased: (id) => shared.endSession(id),
    });
    const checkSubscriptionLimit = (): TypedError | undefined => this.#checkSubscriptionLimit();
    const subscriber = {
      host,
      topics,
      writer: this.writer,
      identity: this.#identity,
      checkSubscriptionLimit,
    };
    this.#subscriptions = new Subscriptions(subscriber, this.pending);
    this.#live = new LiveCalls(subscriber, shared.shutdown, this.pending);
  }

  opened(): void {
    this.#runClosingHooks = this.#shared.hooks?.open(this.#identity);
  }

  receive(data: string | Buffer): void {
    if (this.#isClosed) return;
    const frame = readFrame(data, this.#shared.host.limits);
    switch (frame.messageType) {
      case "action":
        this.#call(frame);
        break;
      case "live":
        this.#live.start(frame, this.#reasonToReject(frame.messageId) ?? this.#checkSubscriptionLimit());
        break;
      case "subscribe":
        this.#subscriptions.subscribe(
          frame.messageId,
          frame.channel,
          frame.after,
          this.#reasonToReject(frame.messageId),
        );
        break;
      case "unsubscribe":
        if (this.pending.has(frame.messageId)) this.writer.send(errorFrame(frame.messageId, idInUseError()));
        else this.#subscriptions.unsubscribe(frame.messageId, frame.channel);
        break;
      case "cancel":
        // An unknown id is not an error: the answer may be on its way.
        this.pending.get(frame.messageId)?.abort(cancelled());
        break;
      case "credentials":
        this.#setCredentials(frame.messageId, frame.headers);
        break;
      case "bad":
        this.writer.send(errorFrame(frame.messageId, frame.error));
    }
  }

  #setCredentials(messageId: MessageId, given: Headers): void {
    if (this.pending.has(messageId)) {
      this.writer.send(errorFrame(messageId, idInUseError()));
      return;
    }
    const headers = this.#identity.setCredentials(given, this.#shared.host.credentialHeaders ?? []);
    this.writer.send(credentialsFrame(messageId, headers));
  }

  #reasonToReject(messageId: MessageId): TypedError | undefined {
    if (this.pending.has(messageId)) return idInUseError();
    if (this.#shared.shutdown.hasStarted) return shuttingDownError();
    const limit = this.#shared.host.limits.callsPerSocket;
    if (this.pending.size - this.#live.size < limit) return undefined;
    const message = `This socket already has ${limit} calls in flight (limits.callsPerSocket).`;
    return new TypedError({ type: ErrorType.RATE_LIMITED, message });
  }

  #checkSubscriptionLimit(): TypedError | undefined {
    const limit = this.#shared.host.limits.subscriptionsPerSocket;
    if (this.#subscriptions.size + this.#live.size < limit) return undefined;
    const message = `This socket already has ${limit} subscriptions (limits.subscriptionsPerSocket).`;
    return new TypedError({ type: ErrorType.RATE_LIMITED, message });
  }

  #call(frame: Frame & { messageType: "action" }): void {
    const { messageId, action, params: json, idempotencyKey } = frame;
    const { host } = this.#shared;
    const caller = this.#identity.caller(idempotencyKey);
    const call = host.pipeline.open(host.registry.find(action, "websocket"), caller, { json });
    const reasonToReject = this.#reasonToReject(messageId);
    if (reasonToReject) {
      host.pipeline.refuse(call, reasonToReject);
      this.writer.send(errorFrame(messageId, reasonToReject, call.requestId));
      return;
    }
    if (call.target.isStream) call.onChunk = (chunk) => this.#sendChunk(messageId, call, chunk);
    const outcome = host.pipeline.run(call, toJson);
    if (outcome instanceof Promise) void this.#answerLater(messageId, call, outcome);
    else this.#answer(messageId, call, outcome);
  }

  /** Only a call that waits can be cancelled or outlive its socket, so only such calls are tracked. */
  async #answerLater(messageId: MessageId, call: Call, running: Promise<Outcome<string>>): Promise<void> {
    const streams = call.target.isStream ? this.#shared.shutdown.streams : undefined;
    this.pending.set(messageId, call);
    streams?.add(call);
    const outcome = await running;
    this.pending.delete(messageId);
    streams?.delete(call);
    this.#answer(messageId, call, outcome);
  }

  #answer(messageId: MessageId, call: Call, outcome: Outcome<string>): void {
    if (outcome.error) this.writer.send(errorFrame(messageId, outcome.error, call.requestId));
    else if (call.target.isStream) this.writer.send(doneFrame(messageId));
    else this.writer.send(responseFrame(messageId, outcome.value));
  }

  #sendChunk(messageId: MessageId, call: Call, chunk: unknown): Promise<void> | undefined {
    call.throwIfAborted();
    this.writer.send(chunkFrame(messageId, toJson(chunk)));
    return this.writer.hasRoom ? undefined : this.writer.waitForRoom(call.signal);
  }

  async closed(code: number, reason: string): Promise<void> {
    this.#isClosed = true;
    for (const each of this.pending.values()) each.abort(callerDisconnected());
    this.#subscriptions.endAll();
    // A session that was made on this socket ends with it, but only after the hooks have seen it.
    if (this.#runClosingHooks) await this.#runClosingHooks(code, reason);
    this.#identity.close();
  }
}

function idInUseError(): TypedError {
  return badRequest("This messageId belongs to a call that is still in flight. Give each call its own.");
}

function cancelled(): TypedError {
  return new TypedError({ type: ErrorType.CANCELLED, message: "The call was cancelled." });
}
