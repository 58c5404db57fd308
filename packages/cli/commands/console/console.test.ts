import { statSync } from "node:fs";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { type TestApp, testApp } from "../../../testing/index.ts";
import { BIN, copyOf, environment, FIXTURE, nuncio } from "../../spawn.fixture.ts";

let app: TestApp;
beforeAll(async () => {
  app = await testApp({ root: FIXTURE, workers: false });
});
afterAll(() => app?.stop());

const newApp = () =>
  copyOf("cli", {
    "word.ts": 'export const word: string = "imported";',
    "schema/notes.ts": `import { integer, pgTable, timestamp } from "drizzle-orm/pg-core";
      export const notes = pgTable("notes", { id: integer(), at: timestamp() });
      export const crypto = pgTable("crypto", { id: integer() });`,
  });
const piped = (stdin) => nuncio(["console"], { cwd: newApp(), env: app.env, stdin });

test("piped lines are TypeScript with await, api, db and the tables, and keep their variables", async () => {
  const { code, stdout, stderr } = await piped(`
    void await db.execute(sql\`create table notes (id int,
      at timestamp)\`)
    const ids: number[] = [1, 2, 3]
    enum Size { Small, Large }
    const { length,
      at } = ids
    interface Row { id: number }
    function double({ id }: Row) {
      return id * 2;
    }
    void await db.insert(notes).values(ids.map((id) => ({ id, at: new Date(0) })))
    void await db.delete(notes)
      // Only one.
      .where(eq(notes.id, 1))
    const unused = db.delete(notes)
    unused
    const rows = await db.select().from(notes).orderBy(desc(notes.id))
    rows.map(double)
    await api.actions.call("echo", { n: 1 })
    import { word } from "./word.ts"
    import { z } from "zod"
    console.log(z.string().parse(word))
    { a: 1 }`);
  expect({ code, lines: stdout.trimEnd().split("\n") }, stderr).toEqual({
    code: 0,
    lines: [
      "[A query that has not run. Put await before it.]",
      "[ 6, 4 ]",
      "{ n: 1 }",
      "imported",
      "{ a: 1 }",
    ],
  });
});

test.each([
  ['await api.actions.call("me")\n2', "Uncaught UNAUTHENTICATED"],
  ["await db.select().from(crypto)\n2", 'relation "crypto" does not exist'],
  ["let = = 1\n2", "Uncaught SyntaxError"],
  ["[2,", "Uncaught SyntaxError"],
])("the piped input %j ends it with the code 1", async (lines, message) => {
  expect(await piped(`1\n${lines}`)).toMatchObject({
    code: 1,
    stdout: "1\n",
    stderr: expect.stringContaining(message),
  });
});

test("an uncaught error does not show a secret setting", async () => {
  const cwd = copyOf("cli", {
    "nuncio.config.ts": `import { defineEnv, secret } from "nuncio";
      import { z } from "zod";
      export const env = defineEnv(z.object({ PAY_KEY: secret(z.string()) }));
      export default {};`,
  });
  const stdin = 'throw new Error("Bad " + process.env.PAY_KEY, { cause: [process.env.PAY_KEY] })';
  const { stderr } = await nuncio(["console"], { cwd, env: { ...app.env, PAY_KEY: "sk_live_1234" }, stdin });
  expect(stderr).toContain("Uncaught Error: Bad [[secret]]\n");
  expect(stderr).not.toContain("sk_live_1234");
});

function inTerminal(cwd) {
  let screen = "";
  const child = Bun.spawn([process.execPath, BIN, "console"], {
    cwd,
    env: environment({ ...app.env, TERM: "xterm" }),
    terminal: { data: (_, bytes) => (screen += Buffer.from(bytes)) },
  });
  onTestFinished(() => child.kill("SIGKILL"));
  const type = async (keys, expected) => {
    const start = screen.length;
    child.terminal.write(keys);
    await expect.poll(() => stripVTControlCharacters(screen.slice(start))).toMatch(expected);
  };
  return { child, type };
}

test("a terminal goes on after an error and after Ctrl-C, and remembers its history", async () => {
  const cwd = newApp();
  const { child, type } = inTerminal(cwd);
  await type("", /> $/);
  await type("const n = [\r", /\.\.\. $/);
  await type("20].at(0)\r", /> $/);
  await type("nope\r", /ReferenceError.*> $/s);
  await type("(half\r", /\.\.\. $/);
  await type("typed\x03", /Ctrl-D.*> $/s);
  await type("console.log(n + 1); await new Promise(() => {})\r", /21/);
  await type("\x03", /Interrupted.*> $/s);
  await type("process.stderr.write(String(n + 2)); for (;;);\r", /22/);
  await type("\x03", /interrupted.*> $/s);
  await type("6 * 7\r", /42.*> $/s);
  child.terminal.write("\x04");
  expect(await child.exited).toBe(0);
  expect(statSync(join(cwd, ".nuncio/console_history")).mode & 0o777).toBe(0o600);

  const again = inTerminal(cwd);
  await again.type("", /> $/);
  await again.type("\x1b[A\r", /42/);
});
