import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadApp } from "../../../app/index.ts";
import { nuncio } from "../../../cli/spawn.fixture.ts";
import { emptyApp } from "../../scaffold/generate/app.fixture.ts";
import { appWithCompiler } from "../app.fixture.ts";
import { checkActionTypes, withLine } from "../index.ts";

const CONFIG = `import { traced } from "./middleware.ts";
export default { defaults: "0.2", middleware: [traced] };`;

const MIDDLEWARE = `import type { ActionMiddleware, Connection } from "nuncio";
declare module "nuncio" {
  interface Locals { plan: string; trace: string; team: string; hint?: string; fromPackage: string; unused: string }
}
function setPlan({ locals }: Connection) { locals.plan = "pro"; locals.hint = "h"; }
export const hasPaid: ActionMiddleware = { guard: (connection) => setPlan(connection) };
export const traced: ActionMiddleware = { guard(connection) { connection.locals.trace = "t"; } };
export class InTeam { guard({ locals }: Connection) { [locals.team] = ["a"]; } }
export const merges: ActionMiddleware = { guard({ locals }) { Object.assign(locals, { plan: "pro" }); } };
export const ownsPost: ActionMiddleware<{ post: number }> = { before: ({ post }) => post > 0 };
export const mayHavePost: ActionMiddleware<{ post?: number }> = { before: ({ post }) => post !== 0 };
export const paid = [hasPaid];
export const planOf = (connection: Connection) => connection.locals.plan; // slip: locals.plan`;

/** Each line that ends in "slip:" must be reported with the words after it, and no other line. */
const ACTIONS = `import { type ActionMiddleware, type ActionParams, type Connection, rateLimit, signedIn } from "nuncio";
import { z } from "zod";
import { hasPaid, InTeam, mayHavePost, merges, ownsPost, paid, planOf } from "../middleware.ts";
const post = z.object({ post: z.int() });
const title = z.object({ title: z.string() });
export class Post { name = "post"; inputs = post; middleware = [signedIn, ownsPost]; run(_: ActionParams<Post>) {} }
export class Shares { name = "shares"; inputs = post; run(_: ActionParams<Post>) {} }
export class Extends extends Post { override name = "extends"; override inputs = post.extend({ more: z.int() }); }
export class Loose { name = "loose"; inputs = title; middleware = [mayHavePost]; run(_: Record<string, unknown>) {} }
export class Never { name = "never"; inputs = title; run(_: never) {} }
export class Empty { name = "empty"; run(_: ActionParams<Empty>) {} }
export class Copied {
  name = "copied";
  inputs = title;
  run(_: ActionParams<Post>) {} // slip: Write ActionParams<Copied>
}
export class Wider { name = "wider"; inputs = post.extend({ more: z.int() }); run(_: ActionParams<Post>) {} } // slip: other inputs
export class NoInputs { name = "no-inputs"; run(_: { post: number }) {} } // slip: "post", which the action does not have
export class Text { name = "text"; inputs = z.object({ post: z.string() }); run = (_: ActionParams<Post>) => {}; } // slip: to be number, but it is string
const shared: ActionMiddleware[] = [signedIn, ownsPost]; // slip: Action "spread"
export class Spread { name = "spread"; middleware = [...shared]; run() {} }
export class Before {
  name = "before";
  inputs = title;
  middleware = [
    signedIn,
    ownsPost, // slip: \`ownsPost\` expects the input "post"
    { before: (_: { title: number }) => {} }, // slip: "title" to be number
    rateLimit({ max: 1, window: 1, by: ({ email }: { email: string }) => email }), // slip: "email"
  ];
  run() {}
}
export class Paid { name = "paid"; middleware = [...paid, new InTeam()]; run(_: object, c: Connection) { return planOf(c) + c.locals.team; } }
export class Direct { name = "direct"; middleware = [hasPaid]; run(_: object, { locals }: Connection) { return locals.plan; } }
export class Merged { name = "merged"; middleware = [merges]; run(_: object, c: Connection) { return c.locals.plan; } }
export class Others { name = "others"; run(_: object, { locals }: Connection) { return [locals.trace, locals.hint, locals.fromPackage]; } }
export class Unpaid {
  name = "unpaid";
  middleware = [signedIn];
  run(_: object, connection: Connection) {
    const { team } = connection.locals; // slip: locals.team
    return [team, planOf(connection), connection.locals.unused]; // slip: locals.unused
  }
}
export const listed = [
  { name: "listed", inputs: title, run: (_: { post: number }) => {} }, // slip: Action "listed"
] as const;`;

const FILES = {
  "nuncio.config.ts": CONFIG,
  "middleware.ts": MIDDLEWARE,
  "unused.ts": `import type { Connection } from "nuncio";
    export const unused = { guard(connection: Connection) { connection.locals.unused = "u"; } };`,
  "actions/all.ts": ACTIONS,
};

test("nuncio types reports each slip at its line, and nothing else", async () => {
  const cwd = appWithCompiler(FILES);
  const { code, stderr } = await nuncio(["types"], { cwd });
  const expected = Object.entries(FILES).flatMap(([file, text]) =>
    text.split("\n").flatMap((line, at) => {
      const words = /\/\/ slip: (.*)/.exec(line)?.[1];
      return words ? [[`${file}:${at + 1}`, expect.stringContaining(words)]] : [];
    }),
  );
  const reported = [...stderr.matchAll(/([\w/.]+\.ts:\d+): (.*)/g)].map(([, place, message]) => [
    place,
    message,
  ]);
  const byPlace = ([a], [b]) => a.localeCompare(b);
  expect(reported.sort(byPlace), stderr).toEqual(expected.sort(byPlace));
  expect(code).toBe(1);
  expect(readFileSync(join(cwd, "nuncio.gen.ts"), "utf8")).toContain('"unpaid"');

  writeFileSync(join(cwd, "nuncio.config.ts"), "export default {};");
  expect(await nuncio(["types"], { cwd })).toMatchObject({ code: 0, stderr: "" });
});

const withField = (field) => `export class Good {
  name = "good";
  web = { route: "/good", method: "GET" };
  task = { cron: "0 4 * * *" };
  run() {}
}
export class Bad {
  name = "bad";
  ${field}
  run() {}
}`;

test("nuncio types names the line of a wrong method", async () => {
  const cwd = emptyApp({ "actions/all.ts": withField('web = {\n route: "/bad",\n method: "GTE",\n };') });
  expect(await nuncio(["types"], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/actions\/all.ts:11: Action "bad".*web.method/),
  });
});

test.each([
  'errors = ["CONFLCT"];',
  'web = { route: "/bad/:id", method: "GET" };',
  'web = { route: "/bad", method: "GET", query: ["id"] };',
  'web = { rout: "/bad", method: "GET" };',
  'task = { cron: "0 4 * *" };',
  'task = { cron: "0 4 * * *", timezone: "Europe/Olso" };',
  'task = { queue: "two words" };',
  "input = {};",
])("the line of `%s` is found", async (field) => {
  const root = emptyApp({
    "nuncio.config.ts": 'export default { defaults: "0.2" };',
    "actions/all.ts": withField(field),
  });
  const error = await loadApp({ root })
    .then(checkActionTypes)
    .catch((thrown) => withLine(thrown, root));
  expect(error.message).toMatch(/^actions\/all.ts:9: Action "bad"/);
});
