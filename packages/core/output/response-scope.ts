import { AsyncLocalStorage } from "node:async_hooks";
import { toTypedError, withoutSecrets } from "../errors/normalize-error.ts";
import { activeScope } from "../pipeline/scope.ts";

type Reader = Pick<ReadableStreamDefaultReader<Uint8Array>, "read" | "cancel">;

const alreadyBound = new WeakSet<Response>();

/**
 * Makes the body of a `Response` run in the current scope, whoever reads it and whenever. An async generator,
 * an async iterable and a direct stream would otherwise run in the scope of their reader. Any other value is returned.
 */
export function bindBodyToScope<Value>(value: Value): Value {
  if (!(value instanceof Response) || alreadyBound.has(value) || !hasOwnStream(value)) return value;
  const inScope = AsyncLocalStorage.snapshot();
  let reader: Reader | undefined;
  const body = new ReadableStream(
    {
      async pull(controller): Promise<void> {
        reader ??= inScope(() => startReading(value));
        const chunk = await reader?.read().catch((thrown) => Promise.reject(inScope(reportFailure, thrown)));
        if (!chunk || chunk.done) controller.close();
        else controller.enqueue(chunk.value);
      },
      cancel: (reason) => inScope(() => (reader ?? value.body)?.cancel(reason)),
    },
    // Nothing runs until the body is read.
    { highWaterMark: 0 },
  );
  const { status, statusText, headers } = value;
  const bound = new Response(body, { status, statusText, headers });
  alreadyBound.add(bound);
  return bound as Value; // It is a `Response`, as the value is.
}

/** Whether the response came from `bindBodyToScope`, so that reading its body runs the app's code. */
export function hasBoundBody(response: Response): boolean {
  return alreadyBound.has(response);
}

/** The call has ended and been logged by now. Bun prints the error that this returns, so it must hold no secret. */
function reportFailure(thrown: unknown): unknown {
  const call = activeScope()?.call;
  call?.log.error({ err: thrown }, "The body of the response failed");
  return call?.scrubber ? withoutSecrets(toTypedError(thrown), call) : thrown;
}

/** Text, bytes and files run no code, and are sent with their length. Nor does a response from `fetch`. */
function hasOwnStream(response: Response): boolean {
  // Only its printed form shows this, since reading `body` turns any body into a stream.
  if (response.url !== "" || !Bun.inspect(response).includes("\n  ReadableStream")) return false;
  return !response.bodyUsed && !response.body?.locked;
}

/**
 * Bun's server calls the `pull` of a direct stream once, but a reader calls it again and again, which would repeat
 * the body. A rewriter reads as the server does, and with no handlers it passes every byte on unchanged. Only a
 * chunk's end that looks like the start of a tag, as `<a` does, waits for the next chunk.
 */
function startReading(response: Response): Reader | undefined {
  return new HTMLRewriter().transform(new Response(response.body)).body?.getReader();
}
