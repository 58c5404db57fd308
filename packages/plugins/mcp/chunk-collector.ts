import type { CallToolResult, ServerContext } from "@modelcontextprotocol/server";
import { ErrorType, TypedError, toJson } from "../../app/public.ts";
import { structured } from "./results.ts";
import { isRecord } from "./schemas.ts";

export interface StreamLimits {
  maxStreamBytes: number;
  maxStreamChunks: number;
}

/** A tool has one result, so a stream's chunks are kept for it, and each is also sent as a progress notification. */
export class ChunkCollector {
  readonly #request: ServerContext["mcpReq"];
  readonly #limits: StreamLimits;
  readonly #chunks: string[] = [];
  #bytes = 0;
  #progress = Number.NEGATIVE_INFINITY;

  constructor(request: ServerContext["mcpReq"], limits: StreamLimits) {
    this.#request = request;
    this.#limits = limits;
  }

  async add(chunk: unknown): Promise<void> {
    const json = toJson(chunk);
    this.#bytes += Buffer.byteLength(json);
    this.#checkLimit("maxStreamBytes", this.#bytes, "bytes");
    this.#checkLimit("maxStreamChunks", this.#chunks.push(json), "chunks");
    const progressToken = this.#request._meta?.progressToken;
    if (progressToken === undefined) return;
    const { progress, total, message } = isRecord(chunk) ? chunk : {};
    const own = isNumber(progress) ? progress : this.#chunks.length;
    if (own <= this.#progress) return; // The protocol requires progress to increase.
    this.#progress = own;
    const params = {
      progressToken,
      progress: own,
      ...(isNumber(progress) && isNumber(total) && { total }),
      message: [chunk, message].find((each) => typeof each === "string") ?? json,
    };
    // It fails only when the client has gone, and that cancels the call.
    await this.#request.notify({ method: "notifications/progress", params }).catch(() => {});
  }

  result(): CallToolResult {
    return structured(`[${this.#chunks.join(",")}]`);
  }

  #checkLimit(limit: keyof StreamLimits, used: number, unit: string): void {
    if (used <= this.#limits[limit]) return;
    const message = `The stream gave more than ${this.#limits[limit]} ${unit} (${limit}). Ask for less.`;
    throw new TypedError({ type: ErrorType.TOO_LARGE, message });
  }
}

function isNumber(value: unknown): value is number {
  return Number.isFinite(value);
}
