import type { ErrorBody } from "../core/index.ts";

/** Milliseconds to wait after so many failures. The jitter keeps a server's clients from all coming back at once. */
export function backoff(failures: number): number {
  return Math.min(250 * 2 ** failures, 10_000) * (0.5 + Math.random() / 2);
}

/** Milliseconds until a subscription that the server has ended is tried again. Zero if the error is not temporary. */
export function retryDelay({ type, code, retryAfter = 0 }: ErrorBody, failures: number): number {
  const isTemporary = /^(UNAVAILABLE|TIMEOUT|INTERNAL)$/.test(type) || retryAfter || code === "expired_token";
  return isTemporary ? backoff(failures) + retryAfter * 1000 : 0;
}
