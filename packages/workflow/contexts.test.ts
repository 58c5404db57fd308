import { trace } from "@opentelemetry/api";
import { expect, test } from "vitest";
import { createTenant, currentTenant, withTenant } from "../data/index.ts";
import { Collector } from "../plugins/observe/collector.fixture.ts";
import { observe } from "../plugins/observe/index.ts";
import { appWith } from "../transports/jobs/apps.fixture.ts";
import { signal, sleep, step, waitFor } from "./index.ts";

test("a resumed job has its tenant and its trace, and only its tenant can signal it", async () => {
  trace.disable();
  using collector = new Collector();
  const seen = new Set();
  const run = async () => {
    seen.add(`${currentTenant()} ${trace.getActiveSpan().spanContext().traceId}`);
    await sleep("nap", "1d");
    const value = await waitFor("go", { timeout: "1d" });
    return step("whose", () => [value, currentTenant()], { transaction: true });
  };
  const start = { name: "begin", run: () => app.api.actions.enqueue("flow") };
  const plugins = [observe({ tracing: { exporter: collector.exporter() } })];
  const app = await appWith([{ name: "flow", run }, start], { plugins });
  await Promise.all([createTenant("a"), createTenant("b")]);
  const { id } = await withTenant("a", () => app.api.actions.call("begin"));
  await app.drainJobs();
  await expect(withTenant("b", () => signal(id, "go", "b"))).rejects.toMatchObject({ type: "NOT_FOUND" });
  await withTenant("a", () => signal(id, "go", "from a"));
  expect((await app.api.jobs.wait(id)).result).toEqual(["from a", "a"]);
  expect([...seen]).toEqual([expect.stringMatching(/^a [\da-f]{32}$/)]);
  await app.stop();
});

test("a recurring action can sleep, and its schedule goes on", async () => {
  const ended = [];
  const run = (_, { job }) => sleep("nap", 300).then(() => ended.push(job.id));
  await appWith([{ name: "tick", task: { frequency: 200 }, run }]);
  await expect.poll(() => ended.length, { timeout: 15_000 }).toBeGreaterThan(2);
  expect(new Set(ended).size).toBe(ended.length);
});

test("a job called by a test runs through its sleeps and time-outs", async () => {
  const run = () =>
    sleep("nap", "3d").then(() => waitFor("go", { timeout: "7d" }).then((value) => value ?? "late"));
  const app = await appWith([{ name: "flow", run }]);
  expect(await app.call("flow", {}, { via: "task" })).toBe("late");
});
