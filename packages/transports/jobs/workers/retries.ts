import { ErrorType, type PreparedAction, type TypedError } from "../../../core/index.ts";
import { MAX_DATE_MS } from "../enqueue/options.ts";
import type { JobSettings } from "../settings.ts";

const RETRYABLE_TYPES: ErrorType[] = [
  ErrorType.INTERNAL,
  ErrorType.UNAVAILABLE,
  ErrorType.TIMEOUT,
  ErrorType.RATE_LIMITED,
];

/** Milliseconds to wait after this attempt, or undefined if another would fail the same way. */
export function retryDelay(
  error: TypedError,
  attempt: number,
  action: PreparedAction,
  settings: JobSettings,
): number | undefined {
  if (!RETRYABLE_TYPES.includes(error.type)) return undefined;
  const first = action.task?.backoff ?? settings.backoff;
  const doubled = Math.min(first * 2 ** Math.min(attempt - 1, 53), Math.max(first, settings.maxBackoff));
  const wait = Math.max((error.retryAfter || 0) * 1000, doubled);
  // Jobs that failed together should not all come back together.
  return Math.ceil(Math.min(wait + (doubled * Math.random()) / 4, MAX_DATE_MS));
}
