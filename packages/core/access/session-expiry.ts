import { MAX_TIMER_MS } from "../pipeline/in-flight.ts";

const LATE_RETRY_MS = 500;

/** How long to wait before a session that ends at this time is looked up again. */
export function delayUntilExpiry(expiresAt: Date): number {
  const left = expiresAt.getTime() - Date.now();
  // If the session should have expired and has not, the store's clock is behind this one.
  return left > 0 ? Math.min(left + 1, MAX_TIMER_MS) : LATE_RETRY_MS;
}
