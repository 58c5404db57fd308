import { getEventListeners } from "node:events";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { callerDisconnected } from "../index.ts";
import { testPipeline } from "../test-pipeline.fixture.ts";

const STAGES = ["identify", "guard", "around", "input", "refinement", "before", "run", "outputs"];
const never = () => new Promise(() => {});
const turn = () => new Promise(setImmediate);

/** A call that waits at one stage until its gate is settled. */
function stalledAt(stall, timeout) {
  const [reached, gate, passed] = [Promise.withResolvers(), Promise.withResolvers(), []];
  const at = (stage, value) => async () => {
    passed.push(stage);
    if (stage === stall) reached.resolve();
    if (stage === stall) await gate.promise;
    return value;
  };
  const around = (_, next) => at("around")().then(next);
  const middleware = [{ guard: at("guard"), around, before: at("before") }];
  const [inputs, outputs] = [
    z.object({}).refine(at("refinement", true)),
    z.any().refine(at("outputs", true)),
  ];
  const app = testPipeline([
    { name: "a", websocket: true, timeout, middleware, inputs, outputs, run: at("run") },
  ]);
  app.identifyHooks.push(at("identify"));
  const call = app.open("a", at("input", {}), { type: "websocket", headers: new Headers() });
  return { app, call, gate, passed, reached: reached.promise, outcome: app.dispatch(call) };
}

describe.each(STAGES)("a call stalled in %s", (stage) => {
  test("times out, and a later failure goes nowhere", async () => {
    const { app, call, gate, reached, outcome } = stalledAt(stage, 5);
    await reached;
    const { error } = await outcome;
    expect(error).toMatchObject({ type: "TIMEOUT", message: '"a" did not finish within 5 ms.' });
    expect(call.signal.reason).toBe(error);
    await app.pipeline.inFlight.idle();
    gate.reject(new Error("late"));
    await turn();
    expect(app.logs).toMatchObject([{ level: "warn", outcome: "TIMEOUT" }]);
  });

  test("can be cancelled, and then starts no later stage", async () => {
    const { app, call, gate, passed, reached, outcome } = stalledAt(stage);
    await reached;
    call.abort(callerDisconnected());
    expect((await outcome).error.type).toBe("CANCELLED");
    await app.pipeline.inFlight.idle();
    gate.resolve();
    await turn();
    expect(passed).toEqual(STAGES.slice(0, STAGES.indexOf(stage) + 1));
  });
});

test("calls that share a timer each get their whole time", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "performance"] });
  onTestFinished(() => vi.useRealTimers());
  const app = testPipeline([{ name: "a", timeout: 100, run: never }]);
  // The second call starts while the timer of the first is running, and the third after that timer has stopped.
  for (const pauseMs of [60, 200, 200]) {
    app.call("a");
    await vi.advanceTimersByTimeAsync(pauseMs);
  }
  expect(app.logs).toMatchObject(Array(3).fill({ outcome: "TIMEOUT", durationMs: 100 }));
});

test("the app is idle only once every call is answered", async () => {
  const app = testPipeline([{ name: "a", run: never }]);
  const outcomes = Promise.all([app.call("a"), app.call("a")]);
  const idle = app.pipeline.inFlight.idle().then(() => app.logs.length);
  await turn();
  app.pipeline.inFlight.abortAll(callerDisconnected());
  expect(await idle).toBe(2);
  expect((await outcomes).map(({ error }) => error.type)).toEqual(["CANCELLED", "CANCELLED"]);
});

test("the app is not idle while the slower of two calls runs", async () => {
  const app = testPipeline([
    { name: "quick", run: turn },
    { name: "slow", run: () => quick.then(turn) },
  ]);
  const quick = app.call("quick");
  app.call("slow");
  await app.pipeline.inFlight.idle();
  expect(app.logs).toMatchObject([{ action: "quick" }, { action: "slow" }]);
});

test("a call follows its caller's signal, and lets go of it once answered", async () => {
  const socket = new AbortController();
  const caller = { type: "task", signal: socket.signal };
  const app = testPipeline([
    { name: "quick", run: (_, { signal }) => signal.aborted },
    { name: "slow", run: (_, { signal }) => signal.aborted || never() },
  ]);
  for (let calls = 0; calls < 20; calls++) await app.call("quick", {}, caller);
  expect(getEventListeners(socket.signal, "abort")).toHaveLength(0);
  const outcome = app.call("slow", {}, caller);
  expect(getEventListeners(socket.signal, "abort")).toHaveLength(1);
  socket.abort();
  expect((await outcome).error.type).toBe("CANCELLED");
  expect((await app.call("slow", {}, caller)).error.type).toBe("CANCELLED");
});
