import { sql } from "drizzle-orm";
import { api, secret, transaction } from "nuncio";
import { type TestApp, testApp } from "nuncio/testing";
import { afterAll, beforeAll, beforeEach, expect, test, vi } from "vitest";
import { z } from "zod";
import { onEachBackend } from "../../../../tests/backends.fixture.ts";
import { MARKS, mark, script, scriptedAction } from "../../db/scripted.fixture.ts";

const actions = [
  scriptedAction("plain", []),
  scriptedAction("atomic", [transaction]),
  scriptedAction("hasty", [], 200),
  { ...scriptedAction("withPin", []), inputs: z.object({ script: z.string(), pin: secret(z.string()) }) },
];

onEachBackend("a `remember` that calls share", ({ env }) => {
  let app: TestApp;
  let key: string;
  beforeAll(async () => {
    const plugins = [{ name: "t", actions, migrations: [{ name: "1", up: MARKS }] }];
    app = await testApp({
      root: import.meta.dirname,
      workers: false,
      env,
      config: { db: { pool: 3 }, plugins },
    });
  });
  afterAll(() => app.stop());
  beforeEach(() => {
    key = crypto.randomUUID();
  });

  const count = async () => (await api.db.db.execute(sql`select from marks where name = ${key}`)).length;
  const remember = (compute) => api.cache.remember(key, compute);
  const call = (name, run, more) => app.call(name, { ...script(run), ...more }, { via: "http" });

  /** Starts a call that waits inside its compute, until `finish` is called. */
  async function lead(name, before, after, more) {
    const [started, gate] = [Promise.withResolvers(), Promise.withResolvers()];
    const compute = async () => {
      await before();
      started.resolve();
      await gate.promise;
      return after();
    };
    const outcome = call(name, () => remember(compute), more).catch(({ type }) => type);
    await started.promise;
    return { outcome, finish: gate.resolve };
  }

  /** Resolves once a second call is waiting for the first. */
  async function follow(compute) {
    const asked = Promise.withResolvers();
    const outcome = call("plain", () =>
      Promise.all([remember(compute), asked.resolve()]).then(([value]) => value),
    );
    await asked.promise;
    return { outcome };
  }

  test("does not stall the pool when transactions ask for it", async () => {
    const { outcome, finish } = await lead("plain", () => {}, count);
    const inTransactions = Array.from({ length: 10 }, () => call("atomic", () => remember(count)));
    expect(await Promise.all(inTransactions)).toEqual(Array(10).fill(0));
    finish();
    expect(await outcome).toBe(0);
  });

  test("is computed again when the first call times out", async () => {
    const first = await lead("hasty", () => {}, count);
    const second = await follow(() => "own");
    expect([await first.outcome, await second.outcome]).toEqual(["TIMEOUT", "own"]);
  });

  test("gives no call another's error, or its secret", async () => {
    const fail = () => Promise.reject(new Error("Wrong PIN hunter2"));
    const first = await lead("withPin", () => {}, fail, { pin: "hunter2" });
    const compute = vi.fn(() => "own");
    const others = [await follow(compute), await follow(compute)];
    first.finish();
    expect(await Promise.all([first, ...others].map(({ outcome }) => outcome))).toEqual([
      "INTERNAL",
      "own",
      "own",
    ]);
    expect(compute).toHaveBeenCalledOnce();
    expect(JSON.stringify(app.logs)).not.toContain("hunter2");
  });

  test("shares nothing that is uncommitted", async () => {
    const first = await lead("atomic", () => mark(key), count);
    expect(await call("plain", () => remember(count))).toBe(0);
    first.finish();
    expect(await first.outcome).toBe(1);
  });

  test("keeps what a transaction computed only if that commits", async () => {
    const compute = vi.fn(() => mark(key).then(count));
    const undone = (work) =>
      app.api.db.transaction(() => work().then(() => Promise.reject(new Error("undo"))));
    await expect(undone(() => remember(compute))).rejects.toThrow("undo");
    await call("atomic", () => undone(() => remember(compute)).catch(() => {}));
    expect(await app.api.cache.get(key)).toBeUndefined();
    expect(await call("atomic", async () => [await remember(compute), await remember(compute)])).toEqual([
      1, 1,
    ]);
    expect([await app.api.cache.get(key), compute.mock.calls.length]).toEqual([1, 3]);
  });

  test("is seen by its own transaction at once, and is not kept if it comes from a snapshot", async () => {
    const inSavepoint = () => api.db.transaction(() => remember(() => "own"));
    const work = () => inSavepoint().then(() => api.cache.get(key));
    expect(await app.api.db.transaction(work, { isolationLevel: "repeatable read" })).toBe("own");
    expect(await app.api.cache.get(key)).toBeUndefined();
  });

  test("is kept, or deleted again, at the commit around the savepoint that asked", async () => {
    await call("atomic", () => api.db.transaction(() => remember(() => "kept")));
    expect(await app.api.cache.get(key)).toBe("kept");
    const outside = Promise.withResolvers();
    const cachedMeanwhile = outside.promise.then(() => call("plain", () => remember(() => "stale")));
    const deleteAndWait = async () => {
      await api.cache.delete(key);
      outside.resolve();
      return cachedMeanwhile;
    };
    expect(await call("atomic", () => api.db.transaction(deleteAndWait))).toBe("stale");
    expect(await app.api.cache.get(key)).toBeUndefined();
  });

  test("is deleted again at the commit of a transaction that deleted it, unless that set it", async () => {
    const outside = Promise.withResolvers();
    const cachedMeanwhile = outside.promise.then(() => call("plain", () => remember(count)));
    await call("atomic", async () => {
      await mark(key);
      await api.cache.delete(key);
      outside.resolve();
      expect(await cachedMeanwhile).toBe(0);
    });
    expect(await call("plain", () => remember(count))).toBe(1);
    await call("atomic", () => api.cache.delete(key).then(() => api.cache.set(key, "newer")));
    expect(await app.api.cache.get(key)).toBe("newer");
  });
});
