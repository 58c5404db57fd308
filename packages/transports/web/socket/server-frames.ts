import { errorBody, type TypedError, toJson } from "../../../core/index.ts";
import type { MessageId } from "./frames.ts";

// Every frame that the server sends is made here, where the list of the public surface finds it.

/** `json` is already encoded. */
function replyFrame(messageId: MessageId, field: string, json: string): string {
  const id = typeof messageId === "number" ? messageId : JSON.stringify(messageId);
  return `{"messageId":${id},"${field}":${json}}`;
}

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

/** Each member is already encoded. */
export function presenceFrame(channel: string, joined: string[], left: string[]): string {
  return `{"presence":{"channel":${JSON.stringify(channel)},"joined":[${joined.join(",")}],"left":[${left.join(",")}]}}`;
}

export function gapFrame(channel: string, id?: string): string {
  return toJson({ gap: { channel, id } });
}

/** The state of a channel when a subscription starts. `members` is already encoded. */
export interface ChannelSnapshot {
  members: string | undefined;
  id: string | undefined;
  gap: boolean;
}

export function subscribedFrame(
  messageId: MessageId,
  channel: string,
  { members, id, gap }: ChannelSnapshot,
): string {
  const json = toJson({ channel, id, gap: gap || undefined });
  return replyFrame(messageId, "subscribed", members ? `${json.slice(0, -1)},"members":${members}}` : json);
}

export function unsubscribedFrame(messageId: MessageId, channel: string): string {
  return replyFrame(messageId, "unsubscribed", toJson({ channel }));
}

export function revokedFrame(channel: string, error: TypedError, requestId?: string): string {
  return toJson({ unsubscribed: { channel }, error: errorBody(error, requestId) });
}
