import { setImmediate } from "node:timers/promises";
import { type Call, hasBoundBody, toTypedError } from "../../../../core/index.ts";
import type { RequestContext } from "../endpoints/endpoint.ts";
import { mergeHeaders } from "./headers.ts";
import { errorResponse } from "./responses.ts";

/** Bun resets the connection when a body fails, and a reset discards what the client has not read yet. */
const RESET_DELAY_MS = 100;

type ToError = (thrown: unknown, kept: Headers) => Response;

/**
 * Bun drops a response's headers if its stream fails before they are sent. So a stream that fails at once becomes an
 * error response here, and any later failure waits for the client to read the headers.
 * `response` is the app's `original` with the server's headers added.
 */
export function keepHeadersOnFailure(
  original: Response,
  response: Response,
  context: RequestContext,
  toError: ToError,
): Response | Promise<Response> {
  if (!hasBoundBody(original) || context.method === "HEAD" || !response.body) return response;
  const reader = response.body.getReader();
  const first = reader.read();
  return Promise.race([first, setImmediate()]).then(
    () => new Response(remainingBody(reader, first), response),
    (thrown) => toError(thrown, cookiesAndCors(response.headers)),
  );
}

type Reader = Pick<ReadableStreamDefaultReader<Uint8Array>, "read" | "cancel">;

function remainingBody(reader: Reader, first: ReturnType<Reader["read"]> | undefined): ReadableStream {
  return new ReadableStream(
    {
      async pull(controller): Promise<void> {
        const reading = first ?? reader.read();
        first = undefined;
        const chunk = await reading.catch((thrown) =>
          Bun.sleep(RESET_DELAY_MS).then(() => Promise.reject(thrown)),
        );
        if (chunk.done) controller.close();
        else controller.enqueue(chunk.value);
      },
      // It rejects only if the stream has failed, and no one is left to tell.
      cancel: (reason) => reader.cancel(reason).catch(() => {}),
    },
    { highWaterMark: 0 },
  );
}

function cookiesAndCors(headers: Headers): Headers {
  return new Headers([...headers].filter(([name]) => /^(set-cookie$|access-control-)/.test(name)));
}

/** Answers as for any other error of the call, which has logged the failure. */
export function callErrorResponse(call: Call, { serverHeaders }: RequestContext): ToError {
  return (thrown, kept) => {
    const own = new Headers(call.responseHeaders);
    own.delete("set-cookie"); // They are among those kept.
    return errorResponse(toTypedError(thrown), serverHeaders, mergeHeaders(own, kept), call.requestId);
  };
}
