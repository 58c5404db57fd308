import { expect, test } from "vitest";
import { IDLE_TIMEOUT_SECONDS, withoutIdleTimeout } from "./endpoint.ts";

/** A real connection would take over a minute to time out, so this server only records its time-outs. */
function startRequest() {
  const request = new Request("http://localhost/slow");
  const timeouts = new Map([[request, IDLE_TIMEOUT_SECONDS]]);
  const server = { timeout: (target, seconds) => timeouts.set(target, seconds) };
  const work = Promise.withResolvers();
  const result = withoutIdleTimeout({ server, request }, work.promise);
  return { work, result, idleTimeout: () => timeouts.get(request) };
}

test("the idle time-out is off while the work runs", async () => {
  const { idleTimeout } = startRequest();
  await new Promise(setImmediate);
  expect(idleTimeout()).toBe(0);
});

test("the idle time-out is on again after the work has finished", async () => {
  const { work, result, idleTimeout } = startRequest();
  work.resolve("done");
  expect(await result).toBe("done");
  expect(idleTimeout()).toBe(IDLE_TIMEOUT_SECONDS);
});

test("the idle time-out is on again after the work has failed", async () => {
  const { work, result, idleTimeout } = startRequest();
  work.reject(new Error("failed"));
  await expect(result).rejects.toThrow("failed");
  expect(idleTimeout()).toBe(IDLE_TIMEOUT_SECONDS);
});
