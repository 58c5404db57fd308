import { join } from "node:path";
import { expect, test } from "vitest";
import { z } from "zod";
import { copyOf, nuncio, Spawned } from "../../cli/spawn.fixture.ts";
import { testApp } from "../../testing/index.ts";
import { defineEnv, secret } from "../public.ts";
import { readEnv } from "./read-env.ts";

const KEY = 'sk/live "4f9a1c77';

async function read(shape, environment) {
  const env = {};
  return (await readEnv(new Map([[env, z.object(shape)]]), environment)).values.get(env);
}

test.each([
  [z.string(), " 007 ", " 007 "],
  [z.int(), "42", 42],
  [z.int().default(3), "", 3],
  [z.string().default("none"), " ", "none"],
  [z.boolean(), "off", false],
  [z.array(z.string()), "a, b,", ["a", "b"]],
  [z.array(z.string()), '["a,b"]', ["a,b"]],
  [z.array(z.string()), "[::1],[::2]", ["[::1]", "[::2]"]],
  [z.array(z.number()), "1,2", [1, 2]],
  [z.object({ at: z.date() }), '{"at":"2026-03-04"}', { at: new Date("2026-03-04") }],
  [z.string().transform(async (text) => text.length), "abc", 3],
])("text is read by its schema: %#", async (schema, text, value) => {
  expect(await read({ V: schema }, { V: text, OTHER: "x" })).toEqual({ V: value });
});

test("every problem is listed by name, and no value is", async () => {
  const quoting = z.string().refine(() => false, { error: ({ input }) => `${input} is wrong` });
  const shape = { A: z.string(), B: z.int(), C: z.array(z.email()), D: quoting, E: z.object({}) };
  const given = { B: "hunter2", C: "a@example.com,hunter2", D: "hunter2", E: '{"a": hunter2}' };
  const { message } = await read(shape, given).catch((error) => error);
  expect(message.match(/^ {2}[^:]+/gm).map((line) => line.trim())).toEqual(["A", "B", "C.1", "D", "E"]);
  expect(message).toContain("A: Not set.");
  expect(message).not.toContain("hunter2");
});

test("a transform that throws is named, without its message", async () => {
  const shape = { A: z.string().transform((text) => JSON.parse(text)), B: z.string() };
  const { message } = await read(shape, { A: "hunter2 x" }).catch((error) => error);
  expect(message).toMatch(/A: A transform.*\n {2}B: Not set/);
  expect(message).not.toContain("hunter2");
});

test("misuse is named", async () => {
  expect(() => defineEnv({ A: z.string() })).toThrow("needs a Zod object");
  const env = defineEnv(z.object({ A: secret(z.string()) }));
  expect(() => env.A).toThrow("Cannot read A: no app is running");
  await using _app = await testApp({ root: import.meta.dirname, workers: false });
  expect(() => env.A).toThrow("Export what defineEnv returns from nuncio.config.ts");
});

const FILES = {
  "nuncio.config.ts": `
    import { defineEnv, secret } from "nuncio";
    import { z } from "zod";
    export const env = defineEnv(z.object({ MAIL_KEY: secret(z.string()), MAIL_RETRIES: z.int() }));
    export default {};`,
  "initializers/mail.ts": `
    import { api } from "nuncio";
    import { env } from "../nuncio.config.ts";
    export class Mail {
      name = "mail";
      start() {
        api.logger.info({ sent: JSON.stringify(env) }, "connecting");
        if (env.MAIL_RETRIES < 0) throw new Error("Refused " + env.MAIL_KEY);
      }
    }`,
  "actions/mail.ts": `
    import { secret, TypedError } from "nuncio";
    import { z } from "zod";
    import { env } from "../nuncio.config.ts";
    export class Show {
      name = "show";
      inputs = z.object({ note: z.string().optional() });
      run() { return { ...env }; }
    }
    export class Leak {
      name = "leak";
      web = { route: "/leak", method: "POST" };
      inputs = z.object({ pin: secret(z.string()).optional() });
      run(_, { log }) {
        log.warn("key=" + encodeURIComponent(env.MAIL_KEY));
        throw new TypedError({ type: "CONFLICT", message: "Refused " + env.MAIL_KEY });
      }
    }`,
};

test("each test app has its own values, and its secrets are masked wherever they turn up", async () => {
  const root = copyOf(undefined, FILES);
  const masks = [];
  const enterCall = ({ mask }, work) => {
    masks.push(mask?.({ text: KEY }).text);
    return work();
  };
  const config = { plugins: [{ name: "traces", enterCall }] };
  await using app = await testApp({ root, config, env: { MAIL_KEY: KEY, MAIL_RETRIES: "1" } });
  await using other = await testApp({ root, workers: false, env: { MAIL_KEY: "other", MAIL_RETRIES: "2" } });
  expect(await app.call("show")).toEqual({ MAIL_KEY: KEY, MAIL_RETRIES: 1 });
  expect(await other.call("show")).toEqual({ MAIL_KEY: "other", MAIL_RETRIES: 2 });
  expect(masks).toEqual(["[[secret]]"]);

  for (const via of ["local", "http", "task"]) {
    await expect(app.call("leak", { pin: "9876" }, { via })).rejects.toThrow("Refused [[secret]]");
  }
  const { id } = await app.api.actions.enqueue("show", { note: KEY });
  await app.drainJobs();
  const job = await app.api.jobs.inspect(id);
  expect(job.result).toEqual({ MAIL_KEY: "[[secret]]", MAIL_RETRIES: 1 });
  expect(app.logs.map(({ msg }) => msg)).toEqual(expect.arrayContaining(["connecting", "key=[[secret]]"]));
  expect(JSON.stringify([job, app.logs])).not.toContain("4f9a1c77");

  const failing = testApp({ root, env: { MAIL_KEY: KEY, MAIL_RETRIES: "-1" } });
  const error = await failing.catch((thrown) => thrown);
  expect(error.message).toContain("Refused [[secret]]");
  expect(Bun.inspect(error)).not.toContain("4f9a1c77");
});

test("starting and doctor need the values, which .env may hold, and the tools do not", async () => {
  const cwd = copyOf(undefined, FILES);
  for (const command of ["start", "doctor"]) {
    const { code, stdout, stderr } = await nuncio([command], { cwd });
    expect(code).not.toBe(0);
    expect(stdout + stderr).toMatch(/MAIL_KEY: Not set.*MAIL_RETRIES: Not set/s);
  }
  for (const command of ["types", "openapi export", "build"]) {
    expect(await nuncio(command.split(" "), { cwd })).toMatchObject({ code: 0 });
  }
  await Bun.write(join(cwd, ".env"), "MAIL_KEY=abc\nMAIL_RETRIES=5\n");
  await using stores = await testApp({ root: import.meta.dirname, workers: false });
  const env = { DATABASE_URL: stores.env.DATABASE_URL, APP_SECRET: stores.env.APP_SECRET };
  expect((await nuncio(["show"], { cwd, env })).json).toEqual({ MAIL_KEY: "abc", MAIL_RETRIES: 5 });
  const built = new Spawned([process.execPath, "dist/app.js", "show"], {
    cwd,
    env: { ...env, MAIL_KEY: "real", MAIL_RETRIES: "6" },
  });
  expect((await built.ended).json).toEqual({ MAIL_KEY: "real", MAIL_RETRIES: 6 });
});
