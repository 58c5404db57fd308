import type {
  CallToolResult,
  ContentBlock,
  GetPromptResult,
  PromptMessage,
  ReadResourceResult,
} from "@modelcontextprotocol/server";
import { toJson } from "../../app/public.ts";
import { Content } from "./content.ts";
import { isRecord } from "./schemas.ts";
import type { Sdk } from "./sdk.ts";

// Each of these runs as the last step of its call, so a result that does not fit is logged as that call's error.

export function toolResult(sdk: Sdk, result: unknown): CallToolResult {
  if (result instanceof Content) return { content: blocksOf(sdk, result) };
  if (result instanceof Blob || result instanceof Uint8Array) {
    throw new Error('A tool returns bytes as `content(blob)`, from "nuncio/mcp".');
  }
  return structured(toJson(result));
}

/** The text is for clients that show a model nothing else. */
export function structured(json: string): CallToolResult {
  const value = JSON.parse(json);
  return {
    content: [{ type: "text", text: typeof value === "string" ? value : json }],
    structuredContent: value,
  };
}

export function resourceResult(result: unknown, uri: string, type: string | undefined): ReadResourceResult {
  if (result instanceof Blob || result instanceof Content) {
    throw new Error("A resource returns text, data or a Uint8Array, such as `await blob.bytes()`.");
  }
  if (result instanceof Uint8Array) {
    return { contents: [{ uri, mimeType: type ?? "application/octet-stream", blob: result.toBase64() }] };
  }
  if (typeof result === "string")
    return { contents: [{ uri, mimeType: type ?? "text/plain", text: result }] };
  return { contents: [{ uri, mimeType: type ?? "application/json", text: toJson(result) }] };
}

export function promptResult(sdk: Sdk, result: unknown): GetPromptResult {
  if (result instanceof Content) {
    return { messages: blocksOf(sdk, result).map((content) => ({ role: "user", content })) };
  }
  const given = typeof result === "string" ? [{ role: "user", content: result }] : Object(result).messages;
  const messages = Array.isArray(given) ? given.map(withBlock) : [undefined];
  if (messages.every((each): each is PromptMessage => sdk.isSpecType.PromptMessage(each)))
    return { messages };
  throw new Error(
    'A prompt returns text, `content(…)`, or { messages: [{ role: "user" or "assistant", content }] }.',
  );
}

function withBlock(message: unknown): unknown {
  if (!isRecord(message)) return message;
  const { role, content } = message;
  return { role, content: typeof content === "string" ? { type: "text", text: content } : content };
}

function blocksOf(sdk: Sdk, { content }: Content): ContentBlock[] {
  const invalid = content.findIndex((block) => !sdk.isSpecType.ContentBlock(block));
  if (invalid !== -1)
    throw new Error(`Part ${invalid + 1} of content(…) is not text, a Blob or an MCP content block.`);
  return content;
}
