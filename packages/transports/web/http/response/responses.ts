import { errorBody, type TypedError, toJson } from "../../../../core/index.ts";
import type { Stopping } from "../../stopping.ts";
import { HTTP_STATUS } from "../conventions.ts";
import type { Visit } from "../endpoints/endpoint.ts";
import { requireReadableFile } from "./file-body.ts";
import { type HeaderSet, JSON_TYPE, layered } from "./headers.ts";

const RESULT_HEADERS = ["content-encoding", "content-disposition", "etag", "last-modified"];

export function errorResponse(
  error: TypedError,
  set: HeaderSet,
  extra?: Headers,
  requestId?: string,
): Response {
  const body = errorBody(error, requestId);
  const headers = layered(set.plain, extra);
  // What an action set for the result that it meant to send must not describe or keep the error.
  for (const name of RESULT_HEADERS) headers.delete(name);
  headers.set("content-type", JSON_TYPE);
  headers.set("cache-control", "no-store");
  headers.set("x-request-id", body.requestId);
  const wait = Math.ceil(error.retryAfter ?? Number.NaN);
  if (Number.isSafeInteger(wait)) headers.set("retry-after", String(Math.max(0, wait)));
  const status = HTTP_STATUS[error.type];
  const challenge = (status === 401 || status === 403) && set.challenge?.(error);
  if (challenge && !headers.has("www-authenticate")) headers.set("www-authenticate", challenge);
  return new Response(toJson({ error: body }), { status, headers });
}

/** The app's own response with the server's headers. It is copied, since the app may hand it to others too. */
export function adopted(response: Response, visit: Visit, stopping: Stopping, extra?: Headers): Response {
  if (!(response instanceof Response)) throw new Error("A route's handler must return a Response.");
  requireReadableFile(response);
  const headers = layered(visit.headers.plain, response.headers, extra);
  const { status, statusText, body } = response;
  const mayBeEndless = body && headers.get("content-type")?.startsWith("text/event-stream");
  return new Response(mayBeEndless ? untilStop(body, stopping) : body, { status, statusText, headers });
}

function untilStop(body: ReadableStream, stopping: Stopping): ReadableStream {
  const reader = body.getReader();
  const stream = {
    abort(): void {
      stopping.streams.delete(stream);
      reader.cancel().catch(() => {}); // It rejects only if the stream has failed, which `pull` reports.
    },
  };
  stopping.streams.add(stream);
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
