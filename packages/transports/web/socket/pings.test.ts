import { expect, test, vi } from "vitest";
import { RawClient, serve, UPGRADE } from "../served.fixture.ts";

const PING = "\x89\x00";
const NGINX_READ_TIMEOUT_SECONDS = 60;
const SHORTEST_TIMEOUT_SECONDS = 8;

// The server gets the shortest timeout that Bun has, so that the first ping comes after 4 seconds.
let idleTimeout: number | undefined;
const bunServe = Bun.serve;
const spy = vi.spyOn(Bun, "serve").mockImplementation((options) => {
  idleTimeout = options.websocket.idleTimeout;
  return bunServe({ ...options, websocket: { ...options.websocket, idleTimeout: SHORTEST_TIMEOUT_SECONDS } });
});
const app = await serve({}).finally(() => spy.mockRestore());

test("an idle socket is pinged before a proxy would close it", async () => {
  expect(idleTimeout).toBeGreaterThan(0);
  expect(idleTimeout).toBeLessThan(NGINX_READ_TIMEOUT_SECONDS);
  const headers = Object.entries(UPGRADE).map(([name, value]) => `${name}: ${value}`);
  using client = new RawClient(app.url, "GET /ws HTTP/1.1", ...headers);
  await expect.poll(() => client.received).toContain("101 Switching");
  await expect.poll(() => client.received).toContain(PING);
});
