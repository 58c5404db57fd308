import { errorBody, type TypedError, toJson } from "../../../core/index.ts";
import type { MessageId } from "./frames.ts";

// Every frame that the server sends is made here, where the list of the public surface finds it.

/** `json` is already encoded. */
function replyFrame(messageId: MessageId, field: string, json: string): string {
  const id = typeof messageId === "number" ? messageId : JSON.stringify(messageId);
  return `{"messageId":${id},"${field}":${json}}`;
}

/** `response` is `null` if the action returned nothing. */
export function responseFrame(messageId: MessageId, json: string): string {
  return replyFrame(messageId, "response", json);
}

export function chunkFrame(messageId: MessageId, json: string): string {
  return replyFrame(messageId, "chunk", json);
}

export function resultFrame(messageId: MessageId, json: string): string {
  return replyFrame(messageId, "result", json);
}

export function doneFrame(messageId: MessageId): string {
  return replyFrame(messageId, "done", "true");
}

export function credentialsFrame(messageId: MessageId, headers: string[]): string {
  return replyFrame(messageId, "credentials", toJson({ headers }));
}

export function errorFrame(messageId: MessageId | undefined, error: TypedError, requestId?: string): string {
  return toJson({ messageId, error: errorBody(error, requestId) });
}

export function broadcastFrame(channel: string, json: string, id?: string): string {
  return `{"message":{"channel":${JSON.stringify(channel)},"message":${json}${id ? `,"id":"${id}"` : ""}}}`;
}

/**
 * Each member is already encoded.
 *
 * Both lists are always present. `joined` never names a current member, `left` names only current members, and nobody
 * is in both. Equal members have their keys in the same order. The same frames correct the list after an outage.
 */
export function presenceFrame(channel: string, joined: string[], left: string[]): string {
  return `{"presence":{"channel":${JSON.stringify(channel)},"joined":[${joined.join(",")}],"left":[${left.join(",")}]}}`;
}

/**
 * Without replay, it follows every outage of the store, has no id, and may come after the first few new messages. With
 * replay, it comes only if the missed messages are gone, and has the id from which messages continue.
 */
export function gapFrame(channel: string, id?: string): string {
  return toJson({ gap: { channel, id } });
}

/** The state of a channel when a subscription starts. `members` is already encoded. */
export interface ChannelSnapshot {
  members: string | undefined;
  id: string | undefined;
  gap: boolean;
}

/**
 * No frame of the channel comes before it. A repeated subscribe gets the current `members` and `id`, and each broadcast
 * still arrives once.
 *
 * With replay, `id` equals `after` if everything since then is kept. Otherwise it is the newest id, even if nothing was
 * ever broadcast. An id is opaque, belongs to one channel and works on any node. On a channel without replay, any
 * `after` gives `gap`.
 */
export function subscribedFrame(
  messageId: MessageId,
  channel: string,
  { members, id, gap }: ChannelSnapshot,
): string {
  const json = toJson({ channel, id, gap: gap || undefined });
  return replyFrame(messageId, "subscribed", members ? `${json.slice(0, -1)},"members":${members}}` : json);
}

/** Sent whether or not the socket was subscribed. No frame of the channel follows it. */
export function unsubscribedFrame(messageId: MessageId, channel: string): string {
  return replyFrame(messageId, "unsubscribed", toJson({ channel }));
}

export function revokedFrame(channel: string, error: TypedError, requestId?: string): string {
  return toJson({ unsubscribed: { channel }, error: errorBody(error, requestId) });
}
