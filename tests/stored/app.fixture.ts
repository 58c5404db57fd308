import { join } from "node:path";
import { type TestApp, testApp } from "../../packages/testing/index.ts";

/** Made up for these fixtures, and good for nothing else. */
export const KEYS = {
  APP_SECRET: "only-for-the-stored-fixtures-0123456789",
  ENCRYPTION_KEYS: `k1:${Buffer.alloc(32, "stored").toString("base64")}`,
};

export const PREFIX = "stored";
export const CHARGE = {
  card: "4242 4242 4242 4242",
  cents: 2n ** 60n,
  due: new Date("2030-01-31T12:00:00Z"),
};
export const CACHED = { rates: [1.5, null], name: "Zoë" };

/** With no workers, so that what waits stays waiting until it is drained. */
export function openApp(env: Record<string, string>): Promise<TestApp> {
  const root = join(import.meta.dirname, "app");
  return testApp({ root, workers: false, env: { ...KEYS, REDIS_PREFIX: PREFIX, ...env } });
}

/** The same request each time, under one idempotency key. */
export function placeOrder({ url }: TestApp, cookie: string): Promise<Response> {
  return fetch(`${url}/api/orders`, {
    method: "POST",
    headers: { cookie, "content-type": "application/json", "idempotency-key": "first-order" },
    body: JSON.stringify({ email: "one@example.com", total: { amount: "1999", currency: "USD" } }),
  });
}
