import {
  ErrorType,
  type Logger,
  messageOf,
  SetupError,
  TypedError,
  withTimeout,
} from "../../../core/index.ts";

/** How long one request to the store may take. Callers are promised a reply within five seconds. */
export const STORE_DEADLINE_MS = 4500;
/** After the process was blocked, timers run before the replies that arrived meanwhile are read. */
const LATE_REPLY_GRACE_MS = 100;
const MAX_START_ATTEMPTS = 3;

/** Returns the store's reply. Throws `UNAVAILABLE` if the request fails or times out. */
export async function withDeadline<Value>(request: Promise<Value>): Promise<Value> {
  const reply = request.then((value) => ({ value }));
  const result = await withTimeout(STORE_DEADLINE_MS, reply)
    .then((inTime) => inTime ?? withTimeout(LATE_REPLY_GRACE_MS, reply))
    .catch((error) => Promise.reject(toUnavailableError(error)));
  if (!result) throw toUnavailableError(new Error(`No answer within ${STORE_DEADLINE_MS} ms`));
  return result.value;
}

/**
 * For the start of a process. The drivers' timeouts keep running while code loads or the machine is busy, so a
 * healthy store can seem unavailable. `work` must be safe to repeat.
 */
export async function withRetry<Value>(work: () => Promise<Value>, logger: Logger): Promise<Value> {
  for (let tries = 1; ; tries++) {
    try {
      return await work();
    } catch (err) {
      const isRetryable = err instanceof TypedError && err.type === ErrorType.UNAVAILABLE;
      if (!isRetryable || tries === MAX_START_ATTEMPTS) throw err;
      logger.warn({ err }, "The workers could not start yet, and will try again");
    }
  }
}

export function toUnavailableError(error: unknown): Error {
  if (error instanceof TypedError || error instanceof SetupError) return error;
  const message = "The job queue is unavailable. Try again shortly.";
  return new TypedError({ type: ErrorType.UNAVAILABLE, message, cause: sanitizeError(error) });
}

/** A driver's error may carry the row that it is about, or the client with its password. */
export function sanitizeError(error: unknown): Error {
  const code = error instanceof Error && "code" in error && error.code ? ` (${error.code})` : "";
  return new Error(messageOf(error) + code);
}
