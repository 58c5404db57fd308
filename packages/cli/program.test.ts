import { existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { version } from "../../package.json";
import { ACTION_NAME, COMMAND_NAMES } from "../core/index.ts";
import { SOURCE_COMMANDS } from "./built.ts";
import { buildProgram } from "./program.ts";
import { BIN, copyOf, nuncio, postgresOf, Spawned } from "./spawn.fixture.ts";

/** Runs in a fresh copy of the app, and holds the command to starting no database there. */
async function withoutDatabase(line, { files, stdin } = {}) {
  const cwd = copyOf("cli", files);
  const ended = await nuncio(line.split(" "), { cwd, stdin });
  expect(postgresOf(cwd)).toBe("never started");
  return ended;
}

describe("a usage error exits 2 with an envelope, quotes no value and starts no database", () => {
  test.each([
    ["ehco --text hunter2", 'Did you mean "echo"?'],
    ["enqueue ehco", 'Did you mean "echo"?'],
    ["stat", 'Did you mean "start"?'],
    ["login --pasword=hunter2", "Did you mean --password?"],
    ["--password=hunter2 login", "flags go after its name"],
    ["run -phunter2 login", "has no option -p."],
    ["start --no-wokers", 'Did you mean "--no-workers"?'],
    ["start --no-web --no-workers", "cannot be used with"],
    ["jobs show 1 hunter2", "too many arguments"],
    ["db", "generate, migrate, rollback, status, adopt, seed"],
    ["db migrat", "Did you mean migrate?"],
    ["db rollback --steps hunter2", "whole number"],
    ["jobs list --state faild", 'Did you mean "failed"?'],
    ["--as hunter2 me", "--as is not valid JSON"],
    ["--as {} db migrate", "only when an action is run"],
    ["--input hunter2 echo", "there is no such file"],
    ["upload --file .", "it is a folder"],
    ["login --password -", "was empty"],
    ["--input - login --password -", "--input and --password each ask for it"],
    ["--input - echo", "not valid JSON", '{"text": hunter2}'],
    ["--input - echo", "not an array", '["hunter2"]'],
    ["--input - echo", "Save it as UTF-8", Buffer.from('{"text":"Zoë"}', "latin1")],
  ])("%s: %s", async (line, message, stdin = "") => {
    const { code, stdout, stderr, error } = await withoutDatabase(line, { stdin });
    expect({ code, stdout }).toEqual({ code: 2, stdout: "" });
    expect(error.message).toContain(message);
    expect(stderr).not.toContain("hunter2");
  });
});

describe("help", () => {
  test("lists the commands, and those of plugins", async () => {
    const { code, stdout } = await withoutDatabase("--help");
    expect(code).toBe(0);
    expect(stdout).toMatch(/^Usage: nuncio.*enqueue.*relay +Echo the arguments/s);
    expect(stdout).not.toContain("noise");
  });

  test("survives an app that does not load", async () => {
    const files = { "actions/broken.ts": 'throw new Error("broken on load");' };
    const { code, stdout, stderr } = await withoutDatabase("--help", { files });
    expect(code).toBe(0);
    expect(stdout).toContain("enqueue");
    expect(stderr).toContain("broken on load");
  });

  test.each([
    [
      "page --help",
      /Route: +GET \/api\/page.*--limit <number> +Rows on a page, at most 100. \(default: 10\)/s,
    ],
    ["echo --n 1 -h", /Give the inputs back.*--ok, --no-ok.*--tags <string\[\]>.*--user-id <number>/s],
    ["help namesakes", /--help <string> +\(required\)/],
    ["relay --help", /Echo the arguments/],
    ["db rollback --help", /--steps <n>/],
    ["help jobs wait", /Usage: nuncio jobs wait/],
  ])("%s", async (line, pattern) => {
    expect(await withoutDatabase(line)).toMatchObject({ code: 0, stdout: expect.stringMatching(pattern) });
  });

  test.each(["login --help", "actions --json"])("%s shows defaults, but not a secret's", async (line) => {
    const { stdout } = await withoutDatabase(line);
    expect(stdout).toContain("a@example.com");
    expect(stdout).not.toContain("default-pepper");
  });
});

test("actions lists each action with its route", async () => {
  expect((await withoutDatabase("actions")).stdout).toMatch(
    /^echo +POST \/api\/echo +Give the inputs back\.$/m,
  );
  const { json } = await withoutDatabase("actions --json");
  expect(json.find(({ name }) => name === "page")).toMatchObject({
    web: { method: "GET", path: "/api/page" },
    inputs: [{ flag: "--page", type: "number", required: false, default: 1 }, { flag: "--limit" }],
  });
});

test.each(["start", "db migrate", "echo"])(
  "%s says that a folder is no app, and leaves nothing in it",
  async (line) => {
    const cwd = copyOf(undefined);
    const { code, stderr } = await nuncio(line.split(" "), { cwd });
    expect({ code, stderr }).toEqual({
      code: 1,
      stderr: expect.stringMatching(/^.* is not a Nuncio app: .*\n$/),
    });
    expect(existsSync(join(cwd, ".nuncio"))).toBe(false);
  },
);

test("no action can take a command's name, but for one that gives way to it", () => {
  const names = buildProgram({}, version).commands.map((command) => command.name());
  expect(names).toContain("start");
  expect(names.filter((name) => !COMMAND_NAMES.has(name))).toEqual(["completion"]);
});

test("each file that a build leaves out exists", () => {
  const files = Object.values(SOURCE_COMMANDS).flat();
  expect(files.filter((file) => !existsSync(join(import.meta.dirname, "commands", file)))).toEqual([]);
});

test("Commander would read nothing in a line that starts with an action's name, so a call may skip it", async () => {
  const program = buildProgram({}, version);
  const known = [
    ...program.options.flatMap(({ long, short }) => [long, short ?? `${long}=x`]),
    "--",
    "-",
    "help",
  ];
  const name = fc
    .stringMatching(ACTION_NAME)
    .filter((word) => !COMMAND_NAMES.has(word) && word !== "completion");
  const flags = fc.array(fc.oneof(fc.constantFrom(...known), fc.string()));
  await fc.assert(
    fc.property(name, flags, (name, flags) => {
      expect(program.parseOptions([name, ...flags])).toEqual({ operands: [name, ...flags], unknown: [] });
      expect(program.opts()).toEqual({});
    }),
  );
});

describe("the bin", () => {
  // Under `bun --bun`, the first `node` on the PATH is Bun.
  const node = process.env.PATH.split(":")
    .map((folder) => join(folder, "node"))
    .find(
      (path) => existsSync(path) && Bun.spawnSync([path, "-p", "typeof Bun"]).stdout.includes("undefined"),
    );

  describe.each([["directly", [BIN]], ...(node ? [["by Node", [node, BIN]]] : [])])(
    "run %s",
    (_, command) => {
      test("uses the Bun on the PATH", async () => {
        const PATH = copyOf(undefined);
        symlinkSync(process.execPath, join(PATH, "bun"));
        const run = (word) => new Spawned([...command, word], { env: { PATH } }).ended;
        expect(await run("version")).toMatchObject({ code: 0, stdout: `${version}\n`, stderr: "" });
        expect((await run("--nothing")).code).toBe(2);
      });

      test("says how to get Bun", async () => {
        const { code, stderr } = await new Spawned([...command, "version"], {
          env: { PATH: copyOf(undefined) },
        }).ended;
        expect({ code, stderr }).toEqual({
          code: 1,
          stderr: expect.stringContaining("`npm install -g bun`"),
        });
      });
    },
  );

  test("names a Bun that is too old", async () => {
    const cwd = copyOf(undefined, { "old.js": 'process.versions.bun = "1.4.12";' });
    const { code, stderr } = await new Spawned([process.execPath, "-r", "./old.js", BIN, "version"], { cwd })
      .ended;
    expect({ code, stderr }).toEqual({
      code: 1,
      stderr: expect.stringMatching(/needs Bun 1\.5.*this is Bun 1\.4\.12/),
    });
  });
});
