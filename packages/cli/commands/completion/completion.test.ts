import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import * as fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { BIN, copyOf, environment, FIXTURE, nuncio, postgresOf } from "../../spawn.fixture.ts";
import { splitWords } from "./split-words.ts";

const files = {
  "actions/a.ts": `import { z } from "zod";
    const inputs = z.object({ fullName: z.string(), role: z.enum(["admin", "guest"]), ok: z.boolean() });
    export const all = ["user:create", "user:delete"].map((name) => ({ name, inputs, live: name === "user:delete", run() {} }));`,
  "photo.png": "",
};

test.each([
  ["nuncio d", "dev doctor db"],
  ["nuncio db ro", "rollback"],
  ["nuncio routes --j", "--json"],
  ["nuncio jobs list --state f", "failed"],
  ["nuncio completion ", "bash zsh"],
  [`nuncio --as '{"a": 1}' enqueue us`, "user:create user:delete"],
  ["nuncio user:create --ok ", "--full-name --role --ok --no-ok --help"],
  ["nuncio user:create --role ", "admin guest"],
  ["nuncio --input ", ""],
  ["nuncio --li", "--live"],
  ["nuncio --live ", "user:delete"],
  [`nuncio --root ${FIXTURE} help re`, "relay"],
])("%j is completed with %j, and no database", async (line, expected) => {
  const cwd = copyOf(undefined, files);
  const { stdout } = await nuncio(["__complete", line], { cwd });
  expect(stdout.trim().replaceAll("\n", " ")).toBe(expected);
  expect(postgresOf(cwd)).toBe("never started");
});

const SHELLS = { bash: ["--norc", "--noprofile"], zsh: ["-f"] };

test.for(Object.keys(SHELLS))("Tab completes in %s", async (shell, { skip }) => {
  skip(!Bun.which(shell), `${shell} is not installed`);
  const cwd = copyOf(undefined, files);
  mkdirSync(join(cwd, "node_modules/.bin"));
  symlinkSync(BIN, join(cwd, "node_modules/.bin/nuncio"));
  let screen = "";
  const child = Bun.spawn([shell, ...SHELLS[shell]], {
    cwd,
    env: environment({ HOME: cwd, TERM: "xterm" }),
    terminal: { cols: 200, data: (_, bytes) => (screen += Buffer.from(bytes)) },
  });
  onTestFinished(() => child.kill("SIGKILL"));
  const type = async (keys, expected) => {
    child.terminal.write(keys);
    await expect.poll(() => stripVTControlCharacters(screen)).toContain(expected);
  };
  const setUp =
    'eval "$(node_modules/.bin/nuncio completion SHELL)"; nuncio() { echo "<$*>"; }; echo $((6 * 7))ready\r';
  await type(setUp.replace("SHELL", shell), "42ready");
  await type("nuncio us\tc\t--f\tph\t--role=g\t\r", "<user:create --full-name photo.png --role=guest>");
});

test("an app's action named completion wins, and outside an app the script is still printed", async () => {
  const cwd = copyOf(undefined, { "actions/a.ts": 'export class A { name = "completion"; run() {} }' });
  const lines = [
    ["completion", "--help"],
    ["--root", cwd, "--as", "{}", "completion", "-h"],
    ["help", "completion"],
  ];
  for (const { stdout } of await Promise.all(lines.map((line) => nuncio(line, { cwd }))))
    expect(stdout).toContain("actions/a.ts");
  expect((await nuncio(["completion", "bash"], { cwd: copyOf(undefined) })).stdout).toContain("complete -o");
});

test("quoted words are split back into themselves", async () => {
  const quoters = [
    (word) => `'${word.replaceAll("'", "'\\''")}'`,
    (word) => `"${word.replace(/["\\$`]/g, "\\$&")}"`,
    (word) => word.replace(/\W/g, "\\$&") || "''",
  ];
  await fc.assert(
    fc.property(fc.array(fc.tuple(fc.string(), fc.constantFrom(...quoters)), { minLength: 1 }), (pairs) => {
      const line = pairs.map(([word, quote]) => quote(word)).join(" ");
      const words = pairs.map(([word]) => word);
      expect([splitWords(line), splitWords(`${line} `)]).toEqual([words, [...words, ""]]);
    }),
    { seed: 1 },
  );
});
