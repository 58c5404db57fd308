import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { z } from "zod";
import { tenant } from "../../data/index.ts";
import { hasScope } from "../../plugins/auth/index.ts";
import { rateLimit, signedIn, transaction } from "../public.ts";
import { loadApp } from "./load.ts";

const root = mkdtempSync(join(tmpdir(), "nuncio-access-"));
afterAll(() => rmSync(root, { recursive: true }));

const load = (defaults, { config, ...parts }) =>
  loadApp({ root, logTo: () => {}, config: { defaults, ...config, plugins: [{ name: "p", ...parts }] } });
const pending = async (parts) => (await load("0.1", parts)).parts.defaults.pending;

const check = () => false;
const action = (more) => ({ actions: [{ name: "a", run() {}, ...more }] });
const channel = (more) => ({ channels: [{ name: "c", ...more }] });
const route = (more) => ({ routes: [{ method: "GET", path: "/r", handler() {}, ...more }] });
const limitedBy = (by, user) =>
  action({ inputs: z.object({ user }), middleware: [rateLimit({ max: 1, window: 1000, by })] });
const account = z.object({ email: z.string(), tags: z.array(z.string()) });

class Base {
  authorize() {}
}
class Inherits extends Base {
  name = "a";
  run() {}
}
class Static {
  static authorize = check;
  name = "a";
  run() {}
}

test.each([
  ['Action "a".*"authorize"', action({ authorize: check })],
  ['Action "a".*"before"', action({ before: [check] })],
  ['Action "a".*"around"', action({ around: transaction })],
  ['Action "a".*its "authorize"', { actions: [Inherits] }],
  ['Action "a".*static "authorize"', { actions: [Static] }],
  [
    'Action "a".*middleware.1.*"authorize"',
    action({ middleware: [signedIn, { around: check, authorize: check }] }),
  ],
  ['Channel "c".*"guard"', channel({ guard: check })],
  ['Channel "c".*"guards"', channel({ guards: [signedIn] })],
  ['Channel "c".*"before"', channel({ before: check })],
  ['Channel "c".*`around` of middleware.0', channel({ middleware: [{ around: check }] })],
  ['Channel "c".*`before` of middleware.1', channel({ middleware: [signedIn, { before: check }] })],
  ['Channel "c".*`before` of middleware.0', channel({ middleware: [{ guard() {}, before: check }] })],
  ['Channel "c".*middleware.0.*"authorize"', channel({ middleware: [{ guard() {}, authorize: check }] })],
  ['Plugin "p".*"guard"', { guard: check }],
  ['Plugin "p", middleware.0.*"after"', { middleware: [{ guard() {}, after: check }] }],
  ['route GET /r.*"guard"', route({ guard: check })],
  ['route GET /r.*"middlewares"', route({ middlewares: [signedIn] })],
  ['route GET /r.*"restriced"', route({ restriced: true })],
  [
    'command "x".*"middleware"',
    { commands: [{ name: "x", description: "", run() {}, middleware: [signedIn] }] },
  ],
  ['Action "a".*middleware.0.*"runBefore"', action({ middleware: [{ around: check, runBefore: check }] })],
  ['The config.*"authorize"', { config: { middleware: [{ guard() {}, authorize: check }] } }],
  ['Action "a".*"user", which is not one value', limitedBy("user", account)],
  ['"user", which is not one value', limitedBy("user", z.string().or(account).optional())],
  ['"user.tags", which is not one value', limitedBy("user.tags", account)],
])("%s fails the start, and under the 0.1 defaults is a warning", async (pattern, parts) => {
  await expect(load("0.2", parts)).rejects.toThrow(new RegExp(pattern));
  expect(await pending(parts)).toMatchObject([{ message: expect.stringMatching(pattern), isUnsafe: true }]);
});

test.each([
  ["data with a hook's name", action({ before: new Date(0), around: 3, _authorize: check })],
  [
    "a channel's guards and tenant",
    channel({ middleware: [{ guard() {}, around: check }, tenant(() => "a")] }),
  ],
  ["the config's around beside a channel", { ...channel({}), config: { middleware: [transaction] } }],
  ["a path to one value", limitedBy("user.email", account.optional())],
])("%s is no mistake", async (_what, parts) => {
  await load("0.2", parts);
  expect(await pending(parts)).toEqual([]);
});

test("a path that leads nowhere fails the start under any defaults", async () => {
  await expect(load("0.1", limitedBy("user.emial", account))).rejects.toThrow('Did you mean "email"?');
});

test("a channel with authorize is listed, and is unsafe if anonymous sockets reach it", async () => {
  const behind = (...middleware) => pending(channel({ authorize: check, middleware }));
  const listed = (isUnsafe) => [{ rule: "authorizeNeedsTrue", isUnsafe }];
  expect(await behind()).toMatchObject(listed(true));
  expect(await behind(rateLimit({ max: 1, window: 1000 }))).toMatchObject(listed(true));
  expect(await behind(signedIn)).toMatchObject(listed(false));
});

test("an app that takes keys is told which guards ignore their scopes", async () => {
  const parts = { ...action({ middleware: [signedIn] }), identify() {} };
  const listed = { rule: "scopesLimitAccess", message: expect.stringContaining('such as "a".') };
  expect(await pending(parts)).toEqual([{ ...listed, isUnsafe: false }]);
  expect(await pending({ ...parts, ...channel({ middleware: [hasScope("read")] }) })).toEqual([
    { ...listed, isUnsafe: true },
  ]);
  expect(await pending(action({ middleware: [signedIn] }))).toEqual([]);
});
