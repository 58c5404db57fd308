import { describe } from "vitest";

/** The Redis that the whole run shares. Each app has its own prefix on it. */
export const REDIS: string | undefined = process.env["SHARED_REDIS_URL"];

export interface Backend {
  name: "Postgres" | "Redis";
  /** For `testApp({ env })`. */
  env: Record<string, string>;
}

/** One suite, on each backend. Without a Redis that half is skipped, which the run's set-up has said. */
export function onEachBackend(title: string, suite: (backend: Backend) => void | Promise<void>): void {
  describe(`${title} on Postgres`, () => suite({ name: "Postgres", env: {} }));
  if (REDIS) describe(`${title} on Redis`, () => suite({ name: "Redis", env: { TEST_REDIS_URL: REDIS } }));
  else describe.skip(`${title} on Redis`, () => {});
}
