/** Milliseconds to wait after so many failures. The jitter keeps a server's clients from all coming back at once. */
export function backoff(failures: number): number {
  return Math.min(250 * 2 ** failures, 10_000) * (0.5 + Math.random() / 2);
}
