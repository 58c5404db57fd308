import {
  ErrorType,
  type Logger,
  messageOf,
  SetupError,
  TypedError,
  withTimeout,
} from "../../../core/index.ts";

/** How long one request to the store may take. Callers are promised an answer within five seconds. */
export const STORE_DEADLINE = 4500;
/** After the process was blocked, timers run before the answers that came meanwhile are read. */
const LAST_LOOK = 100;
const TRIES_AT_START = 3;

/** Gives the store's answer, or `UNAVAILABLE` if it fails or is silent. */
export async function promptly<Value>(request: Promise<Value>): Promise<Value> {
  const answered = request.then((value) => ({ value }));
  const answer = await withTimeout(STORE_DEADLINE, answered)
    .then((early) => early ?? withTimeout(LAST_LOOK, answered))
    .catch((error) => Promise.reject(unavailable(error)));
  if (!answer) throw unavailable(new Error(`No answer within ${STORE_DEADLINE} ms`));
  return answer.value;
}

/**
 * For the start of a process. The drivers' deadlines run on while code loads or the machine is busy, so a store that
 * is there can seem to be away. `work` must bear being done again.
 */
export async function persistently<Value>(work: () => Promise<Value>, logger: Logger): Promise<Value> {
  for (let tries = 1; ; tries++) {
    try {
      return await work();
    } catch (err) {
      const mayPass = err instanceof TypedError && err.type === ErrorType.UNAVAILABLE;
      if (!mayPass || tries === TRIES_AT_START) throw err;
      logger.warn({ err }, "The workers could not start yet, and will try again");
    }
  }
}

export function unavailable(error: unknown): Error {
  if (error instanceof TypedError || error instanceof SetupError) return error;
  const message = "The job queue is unavailable. Try again shortly.";
  return new TypedError({ type: ErrorType.UNAVAILABLE, message, cause: withoutDetail(error) });
}

/** A driver's error may carry the row that it is about, or the client with its password. */
export function withoutDetail(error: unknown): Error {
  const code = error instanceof Error && "code" in error ? ` (${error.code})` : "";
  return new Error(messageOf(error) + code);
}
