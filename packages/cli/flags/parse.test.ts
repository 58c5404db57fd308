import * as fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { Echo } from "../../../tests/fixtures/cli/actions/inputs.ts";
import { Defaults, Registry, toJson } from "../../core/index.ts";
import { describeInputs } from "../describe.ts";
import { UsageError } from "../usage.ts";
import { commandLines } from "./command-lines.fixture.ts";
import { gatherParams } from "./params.ts";
import { parseFlags } from "./parse.ts";

function actionWith(inputs) {
  const registry = new Registry({ networkMiddleware: [], maxDepth: 64, defaults: new Defaults("0.2") });
  registry.add({ name: "a", inputs, run() {} }, "test");
  return registry.get("a");
}

async function paramsOf(action, args) {
  const input = await gatherParams(action, parseFlags(action, args), undefined, 64);
  return action.inputs.validate(action.inputs.read(input));
}

const echo = actionWith(new Echo().inputs);
const flag = z.boolean().optional();

test("flags, however they are spelled, mean what the same params mean as JSON", async () => {
  await fc.assert(
    fc.asyncProperty(commandLines, async ({ params, args }) => {
      const fromJson = echo.inputs.validate(echo.inputs.read({ json: JSON.parse(toJson(params)) }));
      expect(await paramsOf(echo, args)).toEqual(fromJson);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test("any arguments give flags, help or a usage error that quotes no value", async () => {
  const word = fc.oneof(
    fc.constantFrom("--", "-", "-h", "--text", "--ok", "--no-ok", "--where[", "--where[]", "--no-", "--="),
    fc.constantFrom(
      "hunter2",
      "-phunter2",
      "--pasword=hunter2",
      "--no-ok=hunter2",
      "--text hunter2",
      "--=hunter2",
    ),
    fc.string().map((text) => `--${text}`),
  );
  await fc.assert(
    fc.property(fc.array(word, { maxLength: 5 }), (args) => {
      try {
        parseFlags(echo, args);
      } catch (error) {
        expect(error).toBeInstanceOf(UsageError);
        expect(error.message).not.toContain("hunter2");
      }
    }),
    { seed: 2, numRuns: 2000 },
  );
});

test("every flag that help shows reaches its own input", async () => {
  const name = fc.stringMatching(/^(no)?[abAB_1-]{1,4}$/);
  await fc.assert(
    fc.asyncProperty(fc.uniqueArray(name, { minLength: 1, maxLength: 6 }), async (names) => {
      const action = actionWith(z.object(Object.fromEntries(names.map((each) => [each, flag]))));
      for (const input of describeInputs(action)) {
        expect(await paramsOf(action, [input.flag])).toEqual({ [input.name]: true });
      }
    }),
    { seed: 3, numRuns: 300 },
  );
});

test.each([
  ["--no-cache", { cache: flag, noCache: flag }, { noCache: true }],
  ["--no-no-cache", { noCache: flag }, { noCache: false }],
  ["--no-te", { te: flag, note: flag }, { te: false }],
  ["--ok --no-ok", { ok: flag }, { ok: false }],
  ["--no-ok --ok", { ok: flag }, { ok: true }],
  ["--votes --no-votes --votes", { votes: z.array(z.boolean()) }, { votes: [true, false, true] }],
  ["--agree", { agree: z.literal(true) }, { agree: true }],
  [
    "--user-id 1 --image-urls x",
    { userID: z.number(), imageURLs: z.string() },
    { userID: 1, imageURLs: "x" },
  ],
  [
    "--rows[0][is-on] --no-rows[1][isOn]",
    { rows: z.array(z.object({ isOn: flag })) },
    { rows: [{ isOn: true }, { isOn: false }] },
  ],
  ["--env[MY_KEY] 1", { env: z.record(z.string(), z.number()) }, { env: { MY_KEY: 1 } }],
  ["-- --text -", { text: z.string() }, { text: "-" }],
])("reads %s", async (line, shape, params) => {
  expect(await paramsOf(actionWith(z.object(shape)), line.split(" "))).toEqual(params);
});

test("a loose object takes any flag, and a strict one names the nearest", async () => {
  const loose = actionWith(z.looseObject({ ok: flag }));
  expect(await paramsOf(loose, ["--other", "1", "--no-ok"])).toEqual({ other: "1", ok: false });
  expect(() => parseFlags(actionWith(z.strictObject({ name: flag })), ["--nmae"])).toThrow(
    "Did you mean --name?",
  );
});

test.each([
  ["--where[agee] 3", "Did you mean --where[age]?"],
  ["--where.age 3", "Did you mean --where[age]?"],
  ["--no-notfy", "Did you mean --no-notify?"],
  ["--no-text", "--text is not a boolean"],
  ["--no-ok=1", "--no-ok takes no value"],
  ["--text", "--text needs a value"],
  ["--text --n 1", "write --text=VALUE"],
  ["--text two words", "after --text is not a flag"],
  ["--root .", "goes before the action's name"],
])("%s is refused", (line, message) => {
  expect(() => parseFlags(echo, line.split(" "))).toThrow(message);
});

test("a spelling that fits two inputs is refused", () => {
  const action = actionWith(z.object({ userId: flag, user_id: flag }));
  expect(() => parseFlags(action, ["--user-id"])).toThrow("Write --userId or --user_id.");
});
