import { expect, test } from "vitest";
import { INTERVAL_MS, INTERVALS } from "../api-types.ts";
import { CallCounter, summarize } from "./call-counter.ts";

test("the percentiles of two processes are those of all their calls, within 5%", () => {
  const [fast, slow] = [new CallCounter(), new CallCounter()];
  for (let ms = 1; ms <= 1000; ms++) (ms <= 800 ? fast : slow).add("ok", ms, ms * 100);
  slow.add("serverError", undefined);
  const { p50, p95, ...counts } = summarize(JSON.parse(JSON.stringify([...fast.counts, ...slow.counts])));
  expect(counts).toEqual({ ok: 1000, clientError: 0, serverError: 1 });
  expect(Math.abs(p50 / 500 - 1)).toBeLessThan(0.05);
  expect(Math.abs(p95 / 950 - 1)).toBeLessThan(0.05);
  expect(summarize([]).p50).toBeUndefined();
});

test("old intervals are dropped", () => {
  const counter = new CallCounter();
  for (let interval = 0; interval < 1000; interval++) counter.add("ok", 0, interval * INTERVAL_MS);
  expect(summarize(counter.counts).ok).toBe(INTERVALS);
});
