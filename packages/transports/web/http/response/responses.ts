import { errorBody, type TypedError, toJson } from "../../../../core/index.ts";
import type { Shutdown } from "../../shutdown.ts";
import { HTTP_STATUS } from "../conventions.ts";
import type { RequestContext } from "../endpoints/endpoint.ts";
import type { EncodedError } from "./error-format.ts";
import { requireReadableFile } from "./file-body.ts";
import { JSON_TYPE, mergeHeaders, type ServerHeaders } from "./headers.ts";

const RESULT_HEADERS = ["content-encoding", "content-disposition", "etag", "last-modified"];
const SERVER_ONLY_HEADER = /^(access-control-|content-(length|encoding)$|transfer-encoding$)/;

export function errorResponse(
  error: TypedError,
  serverHeaders: ServerHeaders,
  extra?: Headers,
  requestId: string | undefined = serverHeaders.requestId,
): Response {
  const body = errorBody(error, requestId);
  const headers = mergeHeaders(serverHeaders.plain, extra);
  // Headers that the action set for its result must not describe the error, or make a cache store it.
  for (const name of RESULT_HEADERS) headers.delete(name);
  headers.set("cache-control", "no-store");
  headers.set("x-request-id", body.requestId);
  const wait = Math.ceil(error.retryAfter ?? Number.NaN);
  if (Number.isSafeInteger(wait)) headers.set("retry-after", String(Math.max(0, wait)));
  const status = HTTP_STATUS[error.type];
  const challenge = (status === 401 || status === 403) && serverHeaders.challenge?.(error);
  if (challenge && !headers.has("www-authenticate")) headers.set("www-authenticate", challenge);
  if (serverHeaders.formatError) headers.append("vary", "Accept");
  const formatted = serverHeaders.formatError?.(body, status);
  if (formatted) return formattedResponse(formatted, headers);
  headers.set("content-type", JSON_TYPE);
  return new Response(toJson({ error: body }), { status, headers });
}

/** A formatter adds headers, and replaces none but the content type. */
function formattedResponse({ text, status, headers: added }: EncodedError, headers: Headers): Response {
  headers.delete("content-type");
  for (const [name, value] of added) {
    if (name === "set-cookie" || name === "vary") headers.append(name, value);
    else if (!headers.has(name) && !SERVER_ONLY_HEADER.test(name)) headers.set(name, value);
  }
  return new Response(text, { status, headers });
}

/** Adds the server's headers to the app's own response. It makes a copy, since the app may reuse the response. */
export function withServerHeaders(
  response: Response,
  context: RequestContext,
  shutdown: Shutdown,
  extra?: Headers,
): Response {
  if (!(response instanceof Response)) throw new Error("A route's handler must return a Response.");
  requireReadableFile(response);
  const headers = mergeHeaders(context.serverHeaders.plain, response.headers, extra);
  const { status, statusText, body } = response;
  const mayBeEndless = body && headers.get("content-type")?.startsWith("text/event-stream");
  return new Response(mayBeEndless ? untilShutdown(body, shutdown) : body, { status, statusText, headers });
}

function untilShutdown(body: ReadableStream, shutdown: Shutdown): ReadableStream {
  const reader = body.getReader();
  const stream = {
    abort(): void {
      shutdown.streams.delete(stream);
      reader.cancel().catch(() => {}); // It rejects only if the stream has failed, which `pull` reports.
    },
  };
  shutdown.streams.add(stream);
  reader.closed.then(stream.abort, stream.abort);
  return new ReadableStream({
    async pull(controller): Promise<void> {
      const { done, value } = await reader.read();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: stream.abort,
  });
}
