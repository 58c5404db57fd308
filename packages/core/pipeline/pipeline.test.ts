import { describe, expect, test } from "vitest";
import { z } from "zod";
import { ErrorType, errorBody, signedIn, TypedError } from "../index.ts";
import { testPipeline } from "../test-pipeline.fixture.ts";

const web = { route: "/a", method: "GET" };
const boom = () => {
  throw new Error("boom");
};

test("a call runs its steps in order, and the config's middleware only for network callers", async () => {
  const steps = [];
  const note = (step) => () => void steps.push(step);
  const traced = (name) => ({
    guard: note(`${name} guard`),
    before: note(`${name} before`),
    async around(_connection, next) {
      steps.push(`${name} in`);
      const result = await next();
      steps.push(`${name} out`);
      return result;
    },
  });
  const [inputs, outputs] = [z.object({}).superRefine(note("inputs")), z.any().superRefine(note("outputs"))];
  const action = { name: "a", web, inputs, outputs, middleware: [traced("own")], run: note("run") };
  const app = testPipeline([action], [traced("app")]);
  app.identifyHooks.push(note("identify"));
  app.observers.push(note("onCall"));
  await app.call("a", () => note("body")() ?? {}, { type: "http", headers: new Headers() });
  expect(steps.splice(0).join(", ")).toBe(
    "identify, app guard, app in, own guard, own in, body, inputs, app before, own before, run, outputs, own out, app out, onCall",
  );
  await app.call("a", {}, { type: "task" });
  expect(steps.join(", ")).toBe("own guard, own in, inputs, own before, run, outputs, own out, onCall");
});

test("a refused caller's inputs are never read", async () => {
  const app = testPipeline([{ name: "a", middleware: [signedIn], run: boom }]);
  expect((await app.call("a", boom)).error.type).toBe("UNAUTHENTICATED");
  expect(app.logs).toMatchObject([
    { action: "a", via: "cli", outcome: "UNAUTHENTICATED", params: undefined },
  ]);
});

test.each([{ guard: () => false }, { guard: async () => false }, { before: () => false }])(
  "a check that returns false refuses (%#)",
  async (check) => {
    const { error } = await testPipeline([{ name: "a", middleware: [check], run: boom }]).call("a");
    expect(error.type).toBe("FORBIDDEN");
  },
);

describe("around", () => {
  const outcome = (around, run) => testPipeline([{ name: "a", middleware: [{ around }], run }]).call("a");

  test("may answer by itself, change the result or try again", async () => {
    let tries = 0;
    expect(await outcome(async () => "cached", boom)).toEqual({ value: "cached" });
    expect(
      await outcome(
        async (_, next) => [await next()],
        () => 1,
      ),
    ).toEqual({ value: [1] });
    expect(
      await outcome(
        (_, next) => next().catch(next),
        () => tries++ || boom(),
      ),
    ).toEqual({ value: 1 });
  });

  test("keeps the result when it returns nothing", async () => {
    expect(
      await outcome(
        async (_, next) => void (await next()),
        () => 1,
      ),
    ).toEqual({ value: 1 });
  });

  test("leaves no unhandled rejection when it does not wait", async () => {
    const { error } = await outcome((_, next) => [next(), boom()], boom);
    expect(error.type).toBe("INTERNAL");
  });
});

test.each(
  Object.entries({
    guard: { middleware: [{ guard: boom }] },
    around: { middleware: [{ around: boom }] },
    refinement: { inputs: z.object({}).refine(boom) },
    default: { inputs: z.object({ n: z.number().default(boom) }) },
    before: { middleware: [{ before: boom }] },
    run: { run: boom },
    outputs: { outputs: z.any().transform(boom) },
    identify: { identify: boom },
    input: { input: boom },
    encode: { encode: boom },
  }),
)("a throw in %s is INTERNAL, and only the log has the cause", async (_place, parts) => {
  const { identify = () => {}, input: given = {}, encode = String, ...fields } = parts;
  const app = testPipeline([{ name: "a", web, run() {}, ...fields }]);
  app.identifyHooks.push(identify);
  const call = app.open("a", given, { type: "http", headers: new Headers() });
  const { error } = await app.pipeline.dispatch(call, encode);
  const { requestId } = call;
  expect(errorBody(error, requestId)).toEqual({
    type: "INTERNAL",
    message: expect.not.stringContaining("boom"),
    requestId,
  });
  expect(app.logs).toMatchObject([{ level: "error", requestId, err: { message: "boom" } }]);
  await app.pipeline.inFlight.idle();
});

test("a TypedError reaches the caller whole, but for its cause", async () => {
  const sent = {
    type: ErrorType.CONFLICT,
    message: "Taken.",
    key: "k",
    code: "C",
    details: [1],
    retryAfter: 2,
  };
  const run = () => Promise.reject(new TypedError({ ...sent, cause: new Error("inner") }));
  const { error } = await testPipeline([{ name: "a", run }]).call("a");
  expect(errorBody(error, "id")).toStrictEqual({ ...sent, requestId: "id" });
});

test("a throw of nothing, an unknown type or details that are not JSON is INTERNAL", async () => {
  const details = {};
  details.loop = details;
  const odd = [
    undefined,
    null,
    new TypedError({ type: "GONE", message: "" }),
    new TypedError({ type: "CONFLICT", message: "", details }),
  ];
  for (const thrown of odd) {
    const { error } = await testPipeline([{ name: "a", run: () => Promise.reject(thrown) }]).call("a");
    expect(error.type).toBe("INTERNAL");
  }
});

test("outputs strip what they do not declare, and a mismatch is INTERNAL", async () => {
  const inputs = z.object({ id: z.any() });
  const app = testPipeline([
    { name: "a", inputs, outputs: z.object({ id: z.number() }), run: ({ id }) => ({ id, hash: "h" }) },
  ]);
  expect(await app.call("a", { json: { id: 1 } })).toEqual({ value: { id: 1 } });
  expect((await app.call("a", { json: { id: "1" } })).error.type).toBe("INTERNAL");
  expect(app.logs[1].err.message).toMatch(/does not fit the action's `outputs`.*at id/s);
});

test("a Response is for HTTP alone", async () => {
  const app = testPipeline([{ name: "a", web, run: () => new Response("hi") }]);
  expect((await app.call("a", {}, { type: "http" })).value).toBeInstanceOf(Response);
  expect((await app.call("a", {}, { type: "websocket" })).error.type).toBe("NOT_IMPLEMENTED");
});

describe("a stream", () => {
  test("is checked chunk by chunk, at the caller's pace, inside `around`", async () => {
    const seen = [];
    const around = (_, next) => next().finally(() => seen.push("around"));
    async function* run() {
      for (const n of [1, 2, "3"]) {
        seen.push("made");
        yield { n, hidden: true };
      }
    }
    const app = testPipeline([
      { name: "a", middleware: [{ around }], outputs: z.object({ n: z.number() }), run },
    ]);
    const call = app.open("a");
    call.onChunk = async (chunk) => void seen.push(await chunk);
    expect((await app.dispatch(call)).error.type).toBe("INTERNAL");
    expect(seen).toEqual(["made", { n: 1 }, "made", { n: 2 }, "made", "around"]);
  });

  test("that never waits can still time out, and its `finally` runs", async () => {
    const closed = Promise.withResolvers();
    async function* run() {
      try {
        for (;;) yield 1;
      } finally {
        closed.resolve();
      }
    }
    expect((await testPipeline([{ name: "a", timeout: 5, run }]).call("a")).error.type).toBe("TIMEOUT");
    await closed.promise;
  });

  test("returned by a plain `run` is a mistake that the log explains", async () => {
    const app = testPipeline([{ name: "a", run: () => (async function* () {})() }]);
    await app.call("a");
    expect(app.logs[0].err.message).toContain("async *run");
  });
});

describe("the caller", () => {
  const whoami = { name: "a", web, run: (_, connection) => connection.session?.data };

  test("is identified by the first plugin that knows them, and else by their token", async () => {
    const app = testPipeline([whoami]);
    app.stored.set("t", { id: "t", data: "cookie" });
    app.identifyHooks.push(
      () => undefined,
      async (headers) => (headers.has("key") ? { id: "k", data: "key" } : undefined),
    );
    const as = async (headers, token) =>
      (await app.call("a", {}, { type: "http", headers: new Headers(headers), token })).value;
    expect([await as({ key: "1" }, "t"), await as({}, "t"), await as({}, "forged")]).toEqual([
      "key",
      "cookie",
      undefined,
    ]);
  });

  test("whom a plugin knows can update that session for the call, also beside a token", async () => {
    const run = (_, connection) => connection.updateSession({ b: 2 }).then(() => connection.session);
    const app = testPipeline([{ name: "a", web, run }]);
    app.stored.set("t", { id: "t", data: {} });
    app.identifyHooks.push(() => ({ id: "k", data: { a: 1 } }));
    const outcome = await app.call("a", {}, { type: "http", headers: new Headers(), token: "t" });
    expect(outcome).toEqual({ value: { id: "k", data: { a: 1, b: 2 } } });
    expect([...app.stored.values()]).toEqual([{ id: "t", data: {} }]);
  });

  test("gets a new session on signing in, and the old one ends", async () => {
    async function run(_, connection) {
      await connection.signIn({ a: 1 });
      await connection.updateSession({ b: 2 });
    }
    const signOut = (_, connection) => connection.signOut();
    const app = testPipeline([
      { name: "in", web, run },
      { name: "out", websocket: true, run: signOut },
    ]);
    app.stored.set("old", { id: "old", data: {} });
    const tokens = [];
    const setToken = (token) => tokens.push(token);
    await app.call("in", {}, { type: "http", token: "old", setToken });
    await app.call("in", {}, { type: "cli" });
    expect([...app.stored.values()]).toEqual([{ id: tokens[0], data: { a: 1, b: 2 } }]);
    await app.call("out", {}, { type: "websocket", token: tokens[0], setToken });
    expect([app.stored.size, tokens.slice(1)]).toEqual([0, [undefined]]);
  });
});

test("onCall sees every outcome, and its own failure is only logged", async () => {
  const app = testPipeline([{ name: "a", run: () => 1 }]);
  const seen = [];
  app.observers.push(
    boom,
    async () => boom(),
    ({ connection, error }) => void seen.push([connection.action, error?.type]),
  );
  expect(await app.call("a")).toEqual({ value: 1 });
  await app.call("missing");
  app.pipeline.refuse(app.open("a"), new TypedError({ type: ErrorType.TOO_LARGE, message: "" }));
  expect(seen).toEqual([
    ["a", undefined],
    ["(unknown)", "NOT_FOUND"],
    ["a", "TOO_LARGE"],
  ]);
  await expect.poll(() => app.logs.filter(({ msg }) => msg.includes("onCall")).length).toBe(6);
});
