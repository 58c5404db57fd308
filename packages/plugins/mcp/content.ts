import type { ContentBlock } from "@modelcontextprotocol/server";

/** What `content()` returns. On other transports it is the JSON `{ content: [...] }`. */
export class Content {
  readonly content: ContentBlock[];

  constructor(blocks: ContentBlock[]) {
    this.content = blocks;
  }
}

/**
 * A result for a model to see or hear, in place of data. Each part is text, a `Blob` with its `type` (such as
 * `Bun.file("chart.png")`), or one of MCP's content blocks.
 *
 * A `Blob` with no type is sent as `application/octet-stream`.
 *
 * @example
 * ```ts
 * import type { Action } from "nuncio";
 * import { content } from "nuncio/mcp";
 *
 * export class Logo implements Action {
 *   name = "logo";
 *   mcp = { tool: true };
 *   run() {
 *     return content("Our logo:", Bun.file("public/logo.png"));
 *   }
 * }
 * ```
 */
export async function content(...parts: (string | Blob | ContentBlock)[]): Promise<Content> {
  return new Content(await Promise.all(parts.map(blockOf)));
}

async function blockOf(part: string | Blob | ContentBlock, index: number): Promise<ContentBlock> {
  if (typeof part === "string") return { type: "text", text: part };
  if (!(part instanceof Blob)) return part;
  const mimeType = part.type.split(";")[0] || "application/octet-stream";
  const data = (await part.bytes()).toBase64();
  if (mimeType.startsWith("image/")) return { type: "image", data, mimeType };
  if (mimeType.startsWith("audio/")) return { type: "audio", data, mimeType };
  // A file's own name may be a path on the server.
  return { type: "resource", resource: { uri: `attachment:${index + 1}`, mimeType, blob: data } };
}
