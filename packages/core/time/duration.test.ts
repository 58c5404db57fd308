import * as fc from "fast-check";
import { api, idempotent, rateLimit, zDuration } from "nuncio";
import { testApp } from "nuncio/testing";
import { afterAll, describe, expect, test } from "vitest";
import { z } from "zod";
import { checkAction } from "../registry/check-action.ts";
import { parseDuration } from "./duration.ts";

const UNITS = Object.entries({ ms: 1n, s: 1000n, m: 60_000n, h: 3_600_000n, d: 86_400_000n });

test("a duration is its number times its unit, exactly", async () => {
  const thousandths = fc.bigInt(0n, 10n ** 9n);
  const exact = fc.property(thousandths, fc.constantFrom(...UNITS), (count, [unit, size]) => {
    expect(parseDuration(`${count / 1000n}${unit}`)).toBe(Number((count / 1000n) * size));
    const decimal = `${count / 1000n}.${String(count % 1000n).padStart(3, "0")}${unit}`;
    if (unit !== "ms") expect(parseDuration(decimal)).toBe(Number((count * size) / 1000n));
  });
  await fc.assert(exact, { seed: 1, numRuns: 500 });
});

test("any text gives a time from 0 up, or nothing", async () => {
  const text = fc.string({ unit: fc.constantFrom(..."019.-e msdh\n"), maxLength: 5 });
  const isSound = (given) => void expect(parseDuration(given) ?? 0).toBeGreaterThanOrEqual(0);
  await fc.assert(fc.property(text, isSound), { seed: 1, numRuns: 2000 });
});

test.each(["", "15", "m", "15 m", "15min", "15M", "-1s", "1e3s", "1h30m", "1s\n", true])(
  "%j is refused, with its place and the units",
  (time) => {
    const run = () => {};
    expect(() => rateLimit({ max: 1, window: time })).toThrow(
      /^rateLimit.window: .*"15m".*ms, s, m, h and d/,
    );
    expect(() => checkAction({ name: "a", timeout: time, run })).toThrow(/^timeout: .*"15m"/);
    expect(() => checkAction({ name: "a", task: { backoff: time }, run })).toThrow(/^task.backoff: .*"15m"/);
  },
);

test("the limits of a number hold for text", () => {
  expect(() => idempotent({ ttl: "31d" })).toThrow("idempotent.ttl: Too big");
  expect(() => idempotent({ lease: "99ms" })).toThrow("idempotent.lease: Too small");
  expect(() => checkAction({ name: "a", timeout: "0s", run() {} })).toThrow("timeout: Expected milliseconds");
});

class Report {
  #pages = 3;
  name = "report";
  timeout = "15m";
  task = { frequency: "1h", backoff: "2s" };
  run() {
    return [this.timeout, this.#pages];
  }
}

const hosts = [];
const actions = [
  Object.freeze(new Report()),
  { name: "stuck", timeout: "20ms", run: () => new Promise(() => {}) },
  { name: "limited", middleware: [rateLimit({ max: 1, window: "1h" })], run() {} },
  {
    name: "age",
    web: { route: "/age", method: "GET" },
    inputs: z.object({ age: zDuration().prefault("1s") }),
    run: ({ age }) => age,
  },
];
const app = await testApp({
  root: import.meta.dirname,
  workers: false,
  config: {
    sessions: { ttl: "7d" },
    limits: { shutdown: "5s", presenceTimeout: "1.5s" },
    jobs: { backoff: "1s", maxBackoff: "1m", lease: "10s", keepFailed: { age: "2d" } },
    plugins: [
      {
        name: "t",
        actions,
        channels: [{ name: "news", replay: "5m" }],
        setup: (host) => void hosts.push(host),
      },
    ],
  },
});
afterAll(app.stop);

describe("in an app", () => {
  test("settings are read back as numbers", () => {
    expect(api.config).toMatchObject({
      sessions: { ttl: 604_800_000 },
      limits: { shutdown: 5000, presenceTimeout: 1500 },
      jobs: { backoff: 1000, maxBackoff: 60_000, lease: 10_000, keepFailed: { age: 172_800_000 } },
    });
  });

  test("plugins get numbers, and the action keeps its own fields", async () => {
    const [host] = hosts;
    expect(host.channels.list()).toEqual([{ name: "news", replay: 300_000 }]);
    const report = host.registry.get("report");
    expect({ ...report }).toMatchObject({ timeout: 900_000, task: { frequency: 3_600_000, backoff: 2000 } });
    expect(host.registry.list()).toContain(report);
    expect(report.run()).toEqual(["15m", 3]);
    expect(await app.call("report")).toEqual(["15m", 3]);
  });

  test("time-outs, rate limits, delays, waits and the cache take text", async () => {
    await expect(app.call("stuck")).rejects.toThrow("within 20 ms");
    await app.call("limited");
    await expect(app.call("limited")).rejects.toMatchObject({ retryAfter: expect.closeTo(3600, -2) });
    const { id } = await api.actions.enqueue("age", {}, { delay: "1h" });
    expect(await api.jobs.get(id)).toMatchObject({ state: "delayed" });
    await expect(api.jobs.wait(id, { timeout: "10ms" })).rejects.toThrow("after 10 ms");
    expect(await api.cache.remember("key", () => 1, { ttl: "1m" })).toBe(1);
  });

  test("a channel keeps its broadcasts", async () => {
    const socket = await app.socket();
    await socket.subscribe("news");
    await api.pubsub.broadcast("news", 1);
    await socket.waitFor((frame) => "message" in frame);
    expect(socket.messages("news")).toEqual([1]);
  });

  test.each([
    ["", 1000],
    ["age=250", 250],
    ["age=2m", 120_000],
    ["age=soon", { error: expect.objectContaining({ type: "VALIDATION", key: "age" }) }],
  ])("as an input, ?%s", async (query, result) => {
    expect(await (await fetch(`${app.url}/api/age?${query}`)).json()).toEqual(result);
  });
});
