import { setImmediate } from "node:timers/promises";
import {
  activeScope,
  ErrorType,
  type Logger,
  type SessionListener,
  TypedError,
  toJson,
} from "../../../core/index.ts";
import type { Outbox } from "../../db/index.ts";
import type { Stores } from "../backends/stores.ts";
import { Presence, type PresenceOptions } from "../presence/presence.ts";
import type { MemberChange } from "../presence/store.ts";
import { type Channels, channelNameProblem, type PreparedChannel } from "./channels.ts";
import {
  isCompleteHistory,
  type NewReplayEntry,
  newTag,
  offsetOf,
  parseEntry,
  type ReplayEntry,
} from "./replay.ts";
import { type Topic, topicOf } from "./topic.ts";

/** A broadcast on a channel with replay. */
export interface ReplayMessage {
  previous: string;
  id: string;
  json: string;
}

export interface Backlog {
  newest: string;
  /** Undefined if any of it is gone, or the id is unknown. */
  missed: ReplayMessage[] | undefined;
}

/** What a node receives from all nodes, itself included, in order. */
export interface PubSubListener extends SessionListener {
  /** `json` is the message, already encoded. */
  broadcast(topic: Topic, json: string): void;
  replayBroadcast(topic: Topic, message: ReplayMessage): void;
  membersChanged(lease: string, changes: MemberChange[]): void;
}

/** A line of JSON that says what follows, then the message as it will be sent. `v` is the format's version. */
type Header = { v: 1; channel?: Topic; session?: string; lease?: string; note?: string };

interface Receiver {
  onText(text: string): void;
  onResume(): void;
}

export class PubSub {
  readonly #stores: Stores;
  readonly #channels: Channels;
  readonly #send: (texts: string[]) => Promise<void>;
  readonly #keep: (newEntries: NewReplayEntry[]) => Promise<void>;
  readonly #logger: Logger;
  readonly #pendingReads = new Map<string, Promise<Backlog>>();
  #receivers: Promise<Set<Receiver>> | undefined;

  constructor(stores: Stores, channels: Channels, outbox: Outbox, logger: Logger) {
    this.#stores = stores;
    this.#channels = channels;
    this.#send = outbox.createSender<string>("broadcast", (texts) => stores.bus.publish(texts));
    this.#keep = outbox.createSender<NewReplayEntry>("replay", (newEntries) =>
      stores.replay.append(newEntries),
    );
    this.#logger = logger;
  }

  /** Inside a transaction, it is sent only after the commit. */
  async broadcast(channel: string, message: unknown): Promise<void> {
    const { topic, prepared } = this.#find(channel);
    let sent = message;
    if (prepared?.message) {
      const { definition, source } = prepared;
      const mismatch = `The broadcast does not fit the \`message\` of channel "${definition.name}" (${source})`;
      const checked = prepared.message.check(message, mismatch);
      sent = checked instanceof Promise ? await checked : checked;
    }
    const text = encode({ v: 1, channel: topic }, toJson(sent));
    const keep = prepared?.replay;
    if (keep === undefined) return this.#send([text]);
    const mayRepeat = activeScope()?.transaction !== undefined;
    await this.#keep([{ topic, text, keep, mayRepeat, tag: newTag() }]);
  }

  async members(channel: string): Promise<unknown[]> {
    const { topic, prepared } = this.#find(channel);
    if (!prepared?.definition.presence) {
      throw new Error(`No channel with presence covers "${channel}". Give its class a presence() method.`);
    }
    const members = await this.#stores.presence.members(topic);
    return [...new Set(members.map(({ member }) => member))].map((member) => JSON.parse(member));
  }

  #find(channel: string): { topic: Topic; prepared: PreparedChannel | undefined } {
    const problem = channelNameProblem(channel);
    if (problem) throw new TypedError({ type: ErrorType.VALIDATION, key: "channel", message: problem });
    const prepared = this.#channels.find(channel);
    const tenant = activeScope()?.tenant;
    // Either mismatch would reach nobody, or if it were let through, other tenants.
    if (prepared && prepared.isPerTenant !== (tenant !== undefined)) {
      throw new Error(
        tenant
          ? `All tenants share the channel "${channel}". Give it the middleware tenant(…), or use it in withoutTenant(…).`
          : `Each tenant has its own channel "${channel}", and no tenant is chosen. Use it in withTenant(name, …).`,
      );
    }
    return { topic: topicOf(channel, tenant), prepared };
  }

  /** Identical requests at the same time share one read, but never a read that began before the request. */
  backlog(topic: Topic, keep: number, after: string | undefined): Promise<Backlog> {
    const key = JSON.stringify([topic, after]);
    const read = async (): Promise<Backlog> => {
      await setImmediate();
      this.#pendingReads.delete(key);
      const { newest, entries } = await this.#stores.replay.read(topic, keep, offsetOf(after ?? ""));
      return {
        newest,
        missed: isCompleteHistory(newest, after ?? newest, entries)
          ? entries.map(toReplayMessage)
          : undefined,
      };
    };
    const reading = this.#pendingReads.get(key) ?? read();
    this.#pendingReads.set(key, reading);
    return reading;
  }

  /** For a node that serves sockets, which must pass it the changes that its listener receives. */
  presence(options: PresenceOptions): Presence {
    const { bus, presence } = this.#stores;
    const announce = (lease: string, changes: MemberChange[]): Promise<void> =>
      bus.publish([encode({ v: 1, lease }, JSON.stringify(changes))]);
    return new Presence(presence, announce, this.#logger, options);
  }

  announceSessionChange(id: string): Promise<void> {
    return this.#stores.bus.publish([encode({ v: 1, session: id }, "")]);
  }

  /** For a session that is kept in the app's own tables, where a change shows only after the commit. */
  announceAfterCommit(id: string): Promise<void> {
    return this.#send([encode({ v: 1, session: id }, "")]);
  }

  /** Sends a message between nodes. No channel carries it, and no client can receive it. */
  publishToNodes(subject: string, text: string): Promise<void> {
    return this.#stores.bus.publish([encode({ v: 1, note: subject }, text)]);
  }

  subscribeToNodes(subject: string, onMessage: (text: string) => void): Promise<void> {
    const start = encode({ v: 1, note: subject }, "");
    const onText = (text: string): void => {
      if (!text.startsWith(start)) return;
      Promise.try(onMessage, bodyOf(text)).catch((err) =>
        this.#logger.error({ err }, "A listener for messages between nodes failed"),
      );
    };
    return this.#receive(onText, () => {});
  }

  listen(listener: SessionListener & Partial<PubSubListener>): Promise<void> {
    const onText = (text: string): void => {
      try {
        deliver(text, listener);
      } catch (err) {
        this.#logger.error({ err }, "A broadcast could not be delivered");
      }
    };
    return this.#receive(onText, () => listener.resumed());
  }

  /** All of a node's listeners share one connection, which the first of them opens. */
  async #receive(onText: (text: string) => void, onResume: () => void): Promise<void> {
    this.#receivers ??= this.#startListening().catch((error) => {
      this.#receivers = undefined;
      throw error;
    });
    (await this.#receivers).add({ onText, onResume });
  }

  async #startListening(): Promise<Set<Receiver>> {
    const receivers = new Set<Receiver>();
    await this.#stores.bus.listen(
      (text) => {
        for (const receiver of receivers) receiver.onText(text);
      },
      () => {
        for (const receiver of receivers) receiver.onResume();
      },
    );
    return receivers;
  }
}

function encode(header: Header, body: string): string {
  return `${JSON.stringify(header)}\n${body}`;
}

function bodyOf(text: string): string {
  return text.slice(text.indexOf("\n") + 1);
}

function toReplayMessage({ previous, id, text }: ReplayEntry): ReplayMessage {
  return { previous, id, json: bodyOf(text) };
}

function deliver(line: string, listener: Partial<PubSubListener>): void {
  const entry = line.startsWith("{") ? undefined : parseEntry(line);
  const text = entry?.text ?? line;
  const { v, channel, session, lease }: Header = JSON.parse(text.slice(0, text.indexOf("\n")));
  if (v !== 1) return;
  if (channel && entry) listener.replayBroadcast?.(channel, toReplayMessage(entry));
  else if (channel) listener.broadcast?.(channel, bodyOf(text));
  else if (session) listener.sessionChanged?.(session);
  else if (lease) listener.membersChanged?.(lease, JSON.parse(bodyOf(text)));
}
