import {
  badRequest,
  decodeText,
  ErrorType,
  isRecord,
  messageOf,
  nestingError,
  parseJsonObject,
  TypedError,
} from "../../../core/index.ts";
import type { LimitSettings } from "../settings.ts";

export type MessageId = string | number;

/** A client's frame is one JSON object, sent as text or as UTF-8 bytes. The server sends only text. */
export type Frame = { messageId: MessageId } & (
  | {
      messageType: "action";
      action: string;
      params: Record<string, unknown> | undefined;
      idempotencyKey: string | undefined;
    }
  | { messageType: "live"; action: string; params: Record<string, unknown> | undefined }
  | { messageType: "subscribe"; channel: string; after?: string }
  | { messageType: "unsubscribe"; channel: string }
  | { messageType: "cancel" }
  | { messageType: "credentials"; headers: Headers }
);

export interface BadFrame {
  messageType: "bad";
  /** Undefined if it could not be read. */
  messageId: MessageId | undefined;
  error: TypedError;
}

export function readFrame(data: string | Buffer, limits: LimitSettings): Frame | BadFrame {
  let fields: Record<string, unknown> | undefined;
  try {
    fields = parse(data, limits);
    return check(fields);
  } catch (thrown) {
    const id = fields ? fields["messageId"] : recoverMessageId(String(data));
    const error =
      thrown instanceof TypedError ? thrown : badRequest("A binary frame must hold JSON in UTF-8.");
    return { messageType: "bad", messageId: isMessageId(id) ? id : undefined, error };
  }
}

function parse(data: string | Buffer, { frame, depth }: LimitSettings): Record<string, unknown> {
  // A UTF-16 unit takes at most three bytes, so most frames need no counting.
  if (data.length * 3 > frame && Buffer.byteLength(data) > frame) {
    const message = `The frame is larger than ${frame} bytes (limits.frame).`;
    throw new TypedError({ type: ErrorType.TOO_LARGE, message });
  }
  try {
    // The frame is one level around the params, which may nest as deeply here as in a body.
    return parseJsonObject(typeof data === "string" ? data : decodeText(data), "The frame", depth + 1);
  } catch (error) {
    throw messageOf(error) === nestingError("The frame", depth + 1).message
      ? nestingError("params", depth)
      : error;
  }
}

function check(fields: Record<string, unknown>): Frame {
  const { messageType, messageId, action, channel } = fields;
  if (!isMessageType(messageType)) {
    throw badRequest(
      'messageType must be "action", "live", "subscribe", "unsubscribe", "cancel" or "credentials".',
    );
  }
  if (!isMessageId(messageId)) throw badRequest("messageId must be a string, or a number below 2^53.");
  if (messageType === "cancel") return { messageType, messageId };
  if (messageType === "credentials") return { messageType, messageId, headers: headersIn(fields["headers"]) };
  if (messageType !== "action" && messageType !== "live") {
    if (typeof channel !== "string") throw badRequest("channel must be the name of a channel.");
    const after = fields["after"] ?? undefined;
    if (messageType === "unsubscribe" || after === undefined) return { messageType, messageId, channel };
    if (typeof after !== "string")
      throw badRequest("after must be an id that the server gave, which is a string.");
    return { messageType, messageId, channel, after };
  }
  if (typeof action !== "string") throw badRequest("action must be the name of an action.");
  const idempotencyKey = fields["idempotencyKey"] ?? undefined;
  if (idempotencyKey !== undefined && typeof idempotencyKey !== "string") {
    throw badRequest("idempotencyKey must be a string.");
  }
  const params = fields["params"] ?? undefined;
  if (params !== undefined && !isRecord(params)) throw badRequest("params must be a JSON object.");
  if (messageType === "live") return { messageType, messageId, action, params };
  return { messageType, messageId, action, params, idempotencyKey };
}

function headersIn(given: unknown): Headers {
  const refusal = badRequest("headers must be an object that maps the names of headers to their values.");
  if (!isRecord(given)) throw refusal;
  const headers = new Headers();
  try {
    for (const [name, value] of Object.entries(given)) {
      if (typeof value !== "string") throw refusal;
      headers.set(name, value);
    }
  } catch {
    throw refusal; // Bun's own message quotes the value.
  }
  return headers;
}

function isMessageType(type: unknown): type is Frame["messageType"] {
  return (
    type === "action" ||
    type === "live" ||
    type === "subscribe" ||
    type === "unsubscribe" ||
    type === "cancel" ||
    type === "credentials"
  );
}

/** A larger number has been rounded by now, and could not be echoed unchanged. */
function isMessageId(id: unknown): id is MessageId {
  return typeof id === "string" || (typeof id === "number" && Math.abs(id) <= Number.MAX_SAFE_INTEGER);
}

const ID = String.raw`"messageId"\s*:\s*(?:"([^"\\]*)"|(-?\d+))\s*`;
const LEADING_ID = new RegExp(String.raw`^\s*\{\s*(?:"\w+"\s*:\s*"[^"\\]*"\s*,\s*)*${ID}[,}]`);
const TRAILING_ID = new RegExp(String.raw`,\s*${ID}\}\s*$`);

/** Finds the id at either end of a frame that was not parsed, so that its sender is not left waiting. */
function recoverMessageId(text: string): MessageId | undefined {
  const [, word, digits] = LEADING_ID.exec(text.slice(0, 512)) ?? TRAILING_ID.exec(text.slice(-512)) ?? [];
  return digits === undefined ? word : Number(digits);
}
