import { getEventListeners } from "node:events";
import { expect, test } from "vitest";
import { z } from "zod";
import { activeScope, inScope, MASK, secret, signedIn, toJson } from "../index.ts";
import { testPipeline } from "../test-pipeline.fixture.ts";

const never = () => new Promise(() => {});

test("a local call keeps the caller, unless it is given another", async () => {
  const who = (_, { type, ip, requestId, session }) => ({ type, ip, requestId, user: session.data.user });
  const app = testPipeline([
    { name: "who", middleware: [signedIn], run: who },
    {
      name: "outer",
      run: async () => [
        await app.local("who"),
        await app.local("who", {}, { user: "bo" }),
        await app.local("who"),
      ],
    },
  ]);
  const call = app.open("outer", {}, { type: "cli", ip: "::1", session: { id: "s", data: { user: "ada" } } });
  const as = (user) => ({ type: "local", ip: "::1", requestId: call.requestId, user });
  expect(await app.dispatch(call)).toEqual({ value: [as("ada"), as("bo"), as("ada")] });
  await expect(app.local("who")).rejects.toMatchObject({ type: "UNAUTHENTICATED" });
});

test("it is validated like any call, and a stream gives all its chunks", async () => {
  async function* run({ to }) {
    for (let n = 1; n <= to; n++) yield n;
  }
  const app = testPipeline([{ name: "count", inputs: z.object({ to: z.number() }), run }]);
  expect(await app.local("count", { to: 3 })).toEqual([1, 2, 3]);
  await expect(app.local("count", { to: "3" })).rejects.toMatchObject({ type: "VALIDATION", key: "to" });
  await expect(app.local("cuont")).rejects.toThrow('Did you mean "count"?');
});

test("only a local call joins the transaction around it", async () => {
  const transaction = {};
  const both = () => Promise.all([app.local("inner"), app.call("inner")]);
  const app = testPipeline([
    { name: "inner", run: () => activeScope().transaction === transaction },
    { name: "outer", run: () => inScope({ ...activeScope(), transaction }, both) },
  ]);
  expect(await app.local("outer")).toEqual([true, { value: false }]);
});

test("a secret stays secret in a call that takes it as a plain input", async () => {
  const fail = ({ text }) => Promise.reject(new Error(`Cannot use ${text}`));
  const app = testPipeline([
    { name: "inner", inputs: z.object({ text: z.string() }), run: fail },
    {
      name: "outer",
      inputs: z.object({ key: secret(z.string()) }),
      run: ({ key }) => app.local("inner", { text: key }),
    },
  ]);
  await app.call("outer", { json: { key: "hunter2" } });
  expect(app.logs.map(({ params, err }) => [params, err.message])).toEqual([
    [{ text: MASK }, `Cannot use ${MASK}`],
    [{ key: MASK }, `Cannot use ${MASK}`],
  ]);
  expect(toJson(app.logs.map(({ err }) => err.stack))).not.toContain("hunter2");
});

test("a time-out ends the calls below it, listening or not, and starts no more", async () => {
  const late = Promise.withResolvers();
  const app = testPipeline([
    { name: "deaf", run: never },
    { name: "middle", run: () => app.local("deaf") },
    {
      name: "outer",
      timeout: 5,
      run: () => app.local("middle").catch(() => app.local("deaf").catch(late.resolve)),
    },
  ]);
  await app.call("outer");
  expect((await late.promise).type).toBe("TIMEOUT");
  await app.pipeline.inFlight.idle();
  expect(app.logs.map(({ outcome }) => outcome)).toEqual(Array(4).fill("TIMEOUT"));
});

test("a local call's own time-out leaves its parent running", async () => {
  const app = testPipeline([
    { name: "inner", timeout: 5, run: never },
    {
      name: "outer",
      run: (_, { signal }) => app.local("inner").catch((error) => [error.type, signal.aborted]),
    },
  ]);
  expect(await app.local("outer")).toEqual(["TIMEOUT", false]);
});

test("a disconnect reaches a local call's signal, and finished calls leave no listeners", async () => {
  const caller = new AbortController();
  const waiting = Promise.withResolvers();
  async function outer() {
    for (let calls = 0; calls < 50; calls++) await app.local("quick");
    await app.local("slow");
  }
  const app = testPipeline([
    { name: "quick", run: (_, { signal }) => signal.aborted },
    { name: "slow", run: (_, { signal }) => waiting.resolve(signal) ?? never() },
    { name: "outer", run: outer },
  ]);
  const call = app.open("outer", {}, { type: "task", signal: caller.signal });
  const outcome = app.dispatch(call);
  const signal = await waiting.promise;
  expect([caller.signal, call.signal].map((each) => getEventListeners(each, "abort").length)).toEqual([1, 0]);
  caller.abort();
  expect([(await outcome).error.type, signal.reason.type]).toEqual(["CANCELLED", "CANCELLED"]);
});
