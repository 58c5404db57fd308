import type { ErrorBody } from "../../../../core/index.ts";
import type { WebHost } from "../../host.ts";
import type { EncodedError } from "./error-format.ts";

const SECURITY_HEADERS = {
  "x-content-type-options": "nosniff",
  "x-frame-options": "SAMEORIGIN",
  "referrer-policy": "strict-origin-when-cross-origin",
  // It says nothing of scripts or styles, so that an ordinary page in public/ works.
  "content-security-policy": "base-uri 'self'; frame-ancestors 'self'; object-src 'none'",
};

const APPENDED = new Set(["set-cookie", "vary", "access-control-expose-headers"]);

export const JSON_TYPE = "application/json; charset=utf-8";

/** Headers built once and shared. A `Response` copies them, and nothing may change them. */
export interface ServerHeaders {
  readonly plain: Headers;
  readonly json: Headers;
  /** Status 200 with the `json` headers. */
  readonly okJson: ResponseInit;
  readonly challenge: WebHost["challenge"];
  /** The id that a trusted proxy gave this request. */
  readonly requestId?: string;
  /** `web.formatError`, bound to one request. Where it returns undefined, the envelope is sent. */
  readonly formatError?: (error: ErrorBody, status: number) => EncodedError | undefined;
}

export function buildServerHeaders(
  { web, production, challenge }: WebHost,
  cors: Record<string, string>,
): ServerHeaders {
  const plain = new Headers(SECURITY_HEADERS);
  if (production) plain.set("strict-transport-security", "max-age=15552000");
  for (const [name, value] of Object.entries(web.headers)) {
    if (value === false) plain.delete(name);
    else plain.set(name, value);
  }
  applyHeaders(plain, new Headers(cors));
  const json = new Headers(plain);
  json.set("content-type", JSON_TYPE);
  // Bun copies the status and headers of a `Response` faster than it reads those of a plain object.
  return { plain, json, okJson: new Response(null, { headers: json }), challenge };
}

/** Returns a copy of `base` with the other headers added. Later ones win, but those in `APPENDED` add up. */
export function mergeHeaders(base: Headers, ...layers: (Headers | undefined)[]): Headers {
  const headers = new Headers(base);
  for (const layer of layers) if (layer) applyHeaders(headers, layer);
  return headers;
}

function applyHeaders(headers: Headers, layer: Headers): void {
  for (const [name, value] of layer) {
    if (APPENDED.has(name)) headers.append(name, value);
    else headers.set(name, value);
  }
}
