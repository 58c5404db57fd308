import type { Call } from "../../../../core/index.ts";
import type { WebHost } from "../../host.ts";
import { chooseEncoding, ENCODERS, MIN_COMPRESSED_BYTES } from "./compression.ts";
import { mergeHeaders } from "./headers.ts";

const VARY = new Headers({ vary: "Accept-Encoding" });

/** Each describes the bytes as the action made them. */
const EXACT_BYTES_HEADERS = ["content-encoding", "content-range", "content-digest", "repr-digest", "digest"];

/** The length from which a result is compressed. Infinite if none is. */
export function compressionThreshold({ web, registry }: WebHost): number {
  const setting = web.compress ?? registry.options.defaults.rules.compressResults;
  if (typeof setting === "number") return setting;
  return setting ? MIN_COMPRESSED_BYTES : Number.POSITIVE_INFINITY;
}

/** The response for a JSON result that is large enough to compress. It never rejects. */
export function largeResultResponse(
  json: string,
  init: { status: number; headers: Headers },
  call: Call,
): Response | Promise<Response> {
  // The compressed size would reveal a secret to someone who can put guesses beside it (BREACH).
  // A replayed result comes from another call, whose secrets this one does not know.
  if (!mayTransform(init.headers) || call.caller.idempotencyKey !== undefined || call.mayHoldSecret(json)) {
    return new Response(json, init);
  }
  const { status } = init;
  const headers = mergeHeaders(init.headers, VARY);
  const asked = call.caller.headers;
  const encoding = asked?.has("range") ? undefined : chooseEncoding(asked?.get("accept-encoding") ?? null);
  if (!encoding) return new Response(json, { status, headers });
  return ENCODERS[encoding](Buffer.from(json)).then(
    (bytes) => {
      headers.set("content-encoding", encoding);
      return new Response(bytes, { status, headers });
    },
    (err) => {
      call.log.warn({ err }, "The result could not be compressed, and is sent as it is");
      return new Response(json, { status, headers });
    },
  );
}

/** A cache replaces its stored headers with those of a 304, which must therefore repeat the result's `Vary`. */
export function addVaryToNotModified({ status, headers }: Response): void {
  if (status === 304 && mayTransform(headers)) headers.append("vary", "Accept-Encoding");
}

function mayTransform(headers: Headers): boolean {
  // A strong ETag names exact bytes. Changing the tag instead would break the action's own If-Match checks.
  if (headers.get("etag")?.startsWith("W/") === false) return false;
  if (/\bno-transform\b/i.test(headers.get("cache-control") ?? "")) return false;
  return !EXACT_BYTES_HEADERS.some((name) => headers.has(name));
}
