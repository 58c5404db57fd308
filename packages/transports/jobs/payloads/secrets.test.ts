import { afterAll, expect, test } from "vitest";
import { z } from "zod";
import { onEachBackend } from "../../../../tests/backends.fixture.ts";
import { api, secret, TypedError } from "../../../app/public.ts";
import { MASK } from "../../../core/index.ts";
import { testApp } from "../../../testing/index.ts";
import { storedText } from "../apps.fixture.ts";

const text = secret(z.string());
const UUID = "3f2b8c1e-1000-4d09-9c6e-5b1a0e8d2f47";
const byKey = ({ key, other }) => ({ [key]: 1, [other]: 2, [`user:${key}`]: { [key]: 3 }, plain: 4 });
const MASKED_KEYS = { [MASK]: 1, [`${MASK}_2`]: 2, [`user:${MASK}`]: { [MASK]: 3 }, plain: 4 };
const keys = z.object({ key: text, other: text, fail: z.boolean().optional() });

/** What the actions that take a PIN return. */
let answer: unknown;
const answering = (name, shape, outputs?) => ({
  name,
  inputs: z.object(shape),
  ...(outputs && { outputs }),
  async run(_, { job }) {
    await job.progress(answer);
    return answer;
  },
});
const plain = { paid: z.number().optional(), room: z.string().optional(), confirm: z.any().optional() };

const actions = [
  {
    name: "keyed",
    inputs: keys,
    async run(params, { job, log }) {
      log.info(byKey(params), "top");
      log.info({ nested: byKey(params) }, "nested");
      await job?.progress(byKey(params));
      const key = `user:${params.key}`;
      if (params.fail)
        throw new TypedError({ type: "CONFLICT", message: "No.", key, details: byKey(params) });
      return byKey(params);
    },
  },
  {
    name: "chunks",
    inputs: keys,
    async *run(params) {
      yield byKey(params);
    },
  },
  {
    name: "vault",
    inputs: z.object({
      vault: secret(z.record(z.string(), z.string())),
      tags: z.record(z.string(), z.int()),
    }),
    run: ({ vault }) => ({ id: 7, saved: { [Object.keys(vault)[0]]: true } }),
  },
  {
    name: "issue",
    outputs: z.object({ token: text, uses: z.record(z.string(), z.int()), url: z.string() }),
    run: () => ({ token: "tok-hunter2-0001", uses: { "tok-hunter2-0001": 0 }, url: "/?t=tok-hunter2-0001" }),
  },
  answering("text-pin", { pin: text, ...plain }),
  answering("number-pin", { cardKey: secret(z.number()), ...plain }),
  answering("declared", { pin: secret(z.number()) }, z.object({ floor: z.number(), said: z.string() })),
  {
    name: "relay",
    inputs: z.object({ paid: z.int(), word: z.string().optional() }),
    run: (params) => params,
  },
  {
    name: "pay",
    inputs: z.object({ pin: text, paid: z.int(), passOn: z.boolean() }),
    run: ({ pin, paid, passOn }) => api.actions.enqueue("relay", passOn ? { paid: 5, word: pin } : { paid }),
  },
];

onEachBackend("secrets in jobs", async ({ env }) => {
  const root = `${import.meta.dirname}/../../../..`;
  const app = await testApp({ root, env, config: { plugins: [{ name: "t", actions }] } });
  afterAll(() => app.stop());
  const { jobs } = app.api;
  const inspect = async ({ id }) => jobs.inspect((await jobs.wait(id)).id);
  const run = async (name, params = {}) => inspect(await app.api.actions.enqueue(name, params));
  const given = { key: "hunter2-first", other: "hunter2-second" };

  test("a secret that is a key is masked, and keys that are masked alike keep their values", async () => {
    const { result, progress } = await run("keyed", given);
    expect([result, progress]).toEqual([MASKED_KEYS, MASKED_KEYS]);
    expect((await run("chunks", given)).result).toEqual([MASKED_KEYS]);
    const { error } = await run("keyed", { ...given, fail: true });
    expect([error.key, error.details]).toEqual([`user:${MASK}`, MASKED_KEYS]);
    for (const via of ["local", "http", "websocket"] as const) {
      await app.call("keyed", { ...given, fail: true }, { via }).catch(() => {});
    }
    const { id } = await app.api.actions.fanOut("keyed", [given]);
    await expect.poll(async () => (await jobs.fanOutStatus(id)).completed).toBe(1);
    expect(app.logs.find(({ msg }) => msg === "top")).toMatchObject(MASKED_KEYS);
    expect(app.logs.find(({ msg }) => msg === "nested")?.["nested"]).toEqual(MASKED_KEYS);
    expect((await storedText(app)) + JSON.stringify(app.logs)).not.toContain("hunter2");
  });

  test("so is a key of a secret record, however long, and a secret output", async () => {
    const key = `hunter2-${"k".repeat(600)}`;
    const { result, params } = await run("vault", { vault: { [key]: "v", id: "w" }, tags: { [key]: 1 } });
    expect(result).toEqual({ id: 7, saved: { [MASK]: true } });
    expect(params).toEqual({ vault: MASK, tags: { [MASK]: 1 } });
    expect((await run("issue")).result).toEqual({ token: MASK, uses: { [MASK]: 0 }, url: `/?t=${MASK}` });
    expect((await storedText(app)) + JSON.stringify(app.logs)).not.toContain("hunter2");
  });

  test.each([
    ["text-pin", { pin: "1000" }, { amount: 1000, floor: 1000, list: [1000], orderId: "1000" }],
    ["text-pin", { pin: "1000" }, { net: "1000.50", at: "1000-01-02T03:04:05.000Z", ref: UUID }],
    ["text-pin", { pin: "1000", room: "1000" }, { room: "1000" }],
    ["text-pin", { pin: "250000" }, { amount: 250000 }],
    ["number-pin", { cardKey: 1000 }, { amount: 1000, lines: [{ unitPrice: 1000 }] }],
    ["number-pin", { cardKey: 1000, paid: 1000 }, { paid: 1000, charged: 1000 }],
    ["declared", { pin: 1000 }, { floor: 1000, said: "" }],
  ])("%s %j keeps %j", async (name, params, value) => {
    answer = value;
    const { result, progress } = await run(name, params);
    expect([result, progress]).toEqual([value, value]);
  });

  test.each([
    ["text-pin", { pin: "1000", paid: 1000 }, { echo: "1000", newPin: 1000, note: "It is 1000." }],
    ["text-pin", { pin: "1000", confirm: "1000" }, { confirm: "1000" }],
    ["text-pin", { pin: "4111111111111111" }, { id: "4111111111111111", total: 4111111111111111 }],
    ["number-pin", { cardKey: 1000, confirm: 1000 }, { echo: 1000, list: [1000], said: "1000" }],
    ["number-pin", { cardKey: 1000, paid: 1000 }, { cardKey: 1000, old_card_key: 1000, 1000: true }],
    ["declared", { pin: 1000 }, { floor: 1, said: "1000" }],
  ])("%s %j masks %j", async (name, params, value) => {
    answer = value;
    const { result, progress } = await run(name, params);
    expect(Object.keys(result)).toHaveLength(Object.keys(value).length);
    expect(JSON.stringify([result, progress])).not.toMatch(/1000|4111/);
  });

  test("the view of a job's inputs follows the same rule", async () => {
    const { params } = await run("text-pin", { pin: "1000", paid: 1000, room: "1000", confirm: "1000" });
    expect(params).toEqual({ pin: MASK, paid: 1000, room: "1000", confirm: MASK });
  });

  test("a job is told of its caller's secret only if it was passed on", async () => {
    const pay = async (passOn) => inspect(await app.call("pay", { pin: "1000", paid: 1000, passOn }));
    expect(await pay(false)).toMatchObject({ params: { paid: 1000 }, result: { paid: 1000 } });
    expect(await pay(true)).toMatchObject({ params: { word: MASK }, result: { word: MASK } });
  });
});
