import { tmpdir } from "node:os";
import { join } from "node:path";
import * as fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { toJson } from "../../../core/index.ts";
import { type TestApp, testApp } from "../../../testing/index.ts";
import { commandLines } from "../../flags/command-lines.fixture.ts";
import { BIN, copyOf, environment, FIXTURE, nuncio, Spawned } from "../../spawn.fixture.ts";

let app: TestApp;
beforeAll(async () => {
  app = await testApp({ root: FIXTURE, workers: false });
});
afterAll(() => app?.stop());

/** A call in the app's folder, or the same call to its server from a folder with no app. */
function caller(way) {
  const options = () => (way === "remote" ? ["--url", app.url] : []);
  const cwd = way === "remote" ? tmpdir() : FIXTURE;
  return {
    options,
    cli: (line, { env, ...rest } = {}) =>
      nuncio([...options(), ...(Array.isArray(line) ? line : line.split(" "))], {
        cwd,
        env: { ...app.env, LOG_LEVEL: "trace", ...env },
        ...rest,
      }),
    shell: (script) =>
      new Spawned(["bash", "-c", script, "bash", process.execPath, BIN, ...options()], { cwd, env: app.env })
        .ended,
  };
}
const WAYS = ["local", "remote"];
const { cli } = caller("local");
const hex = (text) => ({ hex: Buffer.from(text).toString("hex") });

describe.each(WAYS)("flags, %s", (way) => {
  const { cli } = caller(way);

  test.each([
    ["echo", {}],
    [
      "run echo --n -5 --ok --text 007 --tags a,b --level 2",
      { n: -5, ok: true, text: "007", tags: ["a,b"], level: 2 },
    ],
    ["echo --n=-1.5 --no-ok --text= --tags a --tags b", { n: -1.5, ok: false, text: "", tags: ["a", "b"] }],
    [
      "echo --n= --ok false --text --dashes --where[age] 3",
      { ok: false, text: "--dashes", where: { age: 3 } },
    ],
    [
      "echo --user-id 1 --teamId 2 --no-cache --no-notify",
      { userId: 1, team_id: 2, noCache: true, notify: false },
    ],
    [
      'echo --at 2026-03-04 --big 9007199254740993 --where {"age":3}',
      { at: "2026-03-04T00:00:00.000Z", big: "9007199254740993", where: { age: 3 } },
    ],
    [
      "namesakes --root r --as a --input i --version v --help h",
      { root: "r", as: "a", input: "i", version: "v", help: "h" },
    ],
  ])("%s", async (line, params) => {
    expect((await cli(line)).json).toEqual(params);
  });

  test.each([
    [
      "echo --n 0x10 --ok maybe --text a --text b --at 2026-02-30 --user-id 9007199254740993",
      ["n", "ok", "text", "at", "userId"],
    ],
    ["page --page 0 --limit 101", ["page", "limit"]],
  ])("%s is invalid", async (line, keys) => {
    const { code, stdout, error } = await cli(line);
    expect({ code, stdout, type: error.type }).toEqual({ code: 2, stdout: "", type: "VALIDATION" });
    expect(error.issues.map(({ path }) => path[0])).toEqual(keys);
  });

  test("give what the same params give as JSON", async () => {
    await fc.assert(
      fc.asyncProperty(commandLines, async ({ params, args }) => {
        const [flags, json] = await Promise.all([
          cli(["echo", ...args]),
          cli("--input - echo", { stdin: toJson(params) }),
        ]);
        expect(flags.json).toEqual(json.json);
        expect(flags.json).toEqual(JSON.parse(toJson(params)));
      }),
      { seed: 4, numRuns: 4, endOnFailure: true },
    );
  });

  test("a file input takes a path", async () => {
    const folder = copyOf(undefined, { "a.txt": "hello", "b.bin": new Uint8Array(3) });
    const { json } = await cli(`--root ${FIXTURE} upload --file a.txt --more b.bin --more a.txt`, {
      cwd: folder,
    });
    expect(json).toEqual({ name: "a.txt", text: "hello", more: [3, 5] });
  });
});

describe.each(WAYS)("--input, %s", (way) => {
  const { cli } = caller(way);
  const params = '{\r\n"text": "Zoë", "n": 1, "tags": ["a"]\r\n}\r\n';

  test.each(["utf8", "utf16le"])(
    "flags win over an --input file in %s with a byte order mark",
    async (encoding) => {
      const folder = copyOf(undefined, { "in.json": Buffer.from(`\uFEFF${params}`, encoding) });
      const { json } = await cli(`run --input ${join(folder, "in.json")} echo --n 2 --tags b`);
      expect(json).toEqual({ text: "Zoë", n: 2, tags: ["b"] });
    },
  );
});

describe("options", () => {
  test("--as gives the call a session", async () => {
    expect((await cli('--as {"userId":7} me')).json).toEqual({ userId: 7 });
    expect(await cli("me")).toMatchObject({ code: 1, error: { type: "UNAUTHENTICATED" } });
  });

  test("a plugin's command gets its arguments and the running app", async () => {
    expect((await cli("relay a --b")).json).toEqual({ tags: ["a", "--b"] });
  });
});

describe(".env", () => {
  const dotenv = 'A="pa$word é"\r\nB=file\r\nC=file\r\n';
  const action = {
    "actions/env.ts":
      'export class Env { name = "env"; run = () => [..."ABCD"].map((name) => process.env[name]); }',
  };

  test.each(["utf8", "utf16le"])(
    "in %s with a byte order mark is read as written, under the environment",
    async (encoding) => {
      const cwd = copyOf(undefined, {
        ...action,
        ".env": Buffer.from(`\uFEFF${dotenv}`, encoding),
        ".env.local": "C=local",
      });
      expect((await cli("env", { cwd, env: { B: "real", NODE_ENV: "development" } })).json).toEqual([
        "pa$word é",
        "real",
        "local",
        null,
      ]);
    },
  );

  test("is the app's, and not the current folder's", async () => {
    const root = copyOf(undefined, { ...action, ".env": dotenv });
    const cwd = copyOf(undefined, { ".env": "B=other\nD=other", ".env.local": "C=other" });
    expect((await cli(`--root ${root} env`, { cwd })).json).toEqual(["pa$word é", "file", "file", null]);
  });
});

describe.each(WAYS)("secrets, %s", (way) => {
  const { cli, options } = caller(way);

  test.each([
    ["hunter2hunter2\n", "hunter2hunter2"],
    ["hunter2hunter2\r\n", "hunter2hunter2"],
    [" hunter2hunter2 \n\n", " hunter2hunter2 \n"],
  ])("%j on standard input loses one newline, and is not logged", async (stdin, password) => {
    const { json, stderr } = await cli("login --password -", { stdin });
    expect(json).toEqual(hex(password));
    if (way === "local") expect(stderr).toContain('"password":"[[secret]]"');
    expect(stderr).not.toContain("hunter2");
  });

  test("an invalid one is not quoted, and a missing one is not asked for off a terminal", async () => {
    const short = await cli("login --password hunter2");
    expect(short).toMatchObject({ code: 2, error: { type: "VALIDATION", key: "password" } });
    expect(short.stderr).not.toContain("hunter2");
    expect(await cli("login")).toMatchObject({ code: 2, error: { message: "password: Required" } });
  });

  async function atThePrompt(flags, keys) {
    let screen = "";
    const result = join(copyOf(undefined), "result");
    const child = Bun.spawn(
      [
        "sh",
        "-c",
        `exec "$0" "$1" ${options().join(" ")} login ${flags} >"$2"`,
        process.execPath,
        BIN,
        result,
      ],
      {
        cwd: FIXTURE,
        env: environment(app.env),
        terminal: { data: (_, bytes) => (screen += Buffer.from(bytes)) },
      },
    );
    try {
      await expect.poll(() => screen).toContain("password");
      child.terminal.write(keys);
      return { code: await child.exited, stdout: await Bun.file(result).text(), screen: () => screen };
    } finally {
      child.kill();
    }
  }

  test.each(["", "--password -"])("a terminal is asked, unechoed, with the flags %j", async (flags) => {
    const { code, stdout, screen } = await atThePrompt(flags, "hunter2hunter2\r");
    expect({ code, result: JSON.parse(stdout) }).toEqual({ code: 0, result: hex("hunter2hunter2") });
    if (way === "local") await expect.poll(screen).toContain("[[secret]]");
    expect(screen()).not.toContain("hunter2");
  });

  test("Ctrl-C at the prompt cancels", async () => {
    const { code, stdout, screen } = await atThePrompt("", "\x03");
    expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
    await expect.poll(screen).toContain("CANCELLED");
  });
});

describe("output", () => {
  test("only the result is on standard output, and an open timer does not hold the process", async () => {
    const { code, stdout, stderr } = await cli("noisy");
    expect({ code, stdout }).toEqual({ code: 0, stdout: '{"done":true}\n' });
    expect(stderr.match(/^noise from/gm)).toHaveLength(4);
  });

  test("a bug's cause is in the log, under the envelope's request id", async () => {
    const { code, error, stderr } = await cli("fail");
    expect({ code, type: error.type }).toEqual({ code: 1, type: "INTERNAL" });
    expect(error.message).not.toContain("a bug");
    expect(stderr.split("\n").find((line) => line.includes("a bug in the action"))).toContain(
      error.requestId,
    );
  });
});

describe.each(WAYS)("output, %s", (way) => {
  const { cli, shell } = caller(way);

  test("5 MB reach a slow reader whole", async () => {
    const { json } = await shell(
      '"$@" large | while chunk=$(head -c 200000); [ -n "$chunk" ]; do printf %s "$chunk"; sleep 0.01; done',
    );
    expect(json.text === "é".repeat(2_500_000)).toBe(true);
  });

  test("a stream is a line for each chunk, and keeps them when it fails", async () => {
    expect(await cli("count --to 2")).toMatchObject({ code: 0, stdout: '{"n":1}\n{"n":2}\n' });
    expect(await cli("count --to 1 --fail")).toMatchObject({
      code: 1,
      stdout: '{"n":1}\n',
      error: { type: "CONFLICT" },
    });
  });

  test("a closed pipe ends an endless stream quietly", async () => {
    const piped = await shell('set -o pipefail; LOG_LEVEL=warn "$@" count | head -n 1');
    expect(piped).toMatchObject({
      code: 0,
      stdout: '{"n":1}\n',
      stderr: way === "local" ? "noise from the config\n" : "",
    });
  });

  test.each([
    ["BAD_REQUEST", 2],
    ["NOT_FOUND", 1],
  ])("an action that throws %s exits %i", async (type, code) => {
    expect(await cli(`fail --type ${type}`)).toMatchObject({ code, stdout: "", error: { type } });
  });
});
