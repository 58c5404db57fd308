import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { temporaryFolder } from "../../../tests/temporary-folder.fixture.ts";
import { appSecrets } from "../config/app-secret.ts";
import { prettyLine } from "../logging/pretty-log.ts";
import { loadApp } from "./load.ts";

async function load(files, options) {
  const root = temporaryFolder();
  for (const [file, text] of Object.entries(files)) await Bun.write(join(root, file), text);
  return loadApp({ root, logTo: () => {}, ...options });
}

const action = (name, more = "") => `export class A { name = "${name}"; ${more} run() {} }`;
const config = (text) => ({ "nuncio.config.ts": `export default ${text};` });

test("every exported action counts once, and nothing else does", async () => {
  const app = await load({
    "actions/a.ts": `${action("a")}
      export default A;
      export class Base { constructor(table) { this.name = table.name; } run() {} }
      export class Nameless { run() {} }
      export class Service { constructor() { throw new Error("made"); } }
      export class Arrow { name = "arrow"; run = () => 1; }
      export const many = [{ name: "listed", run() {} }, class { name = "class"; run() {} }, 5];`,
    "actions/index.ts": 'export * from "./a.ts";',
    "actions/deep/er/b.ts": action("b"),
    "actions/b.test.ts": action("test"),
  });
  expect(app.registry.list().map(({ name }) => name)).toEqual(["a", "arrow", "b", "class", "listed"]);
  expect(readdirSync(app.root)).toEqual(["actions"]);
});

test.each([
  [
    "two actions with one name",
    { "actions/a.ts": action("x"), "actions/b.ts": action("x") },
    /actions\/a.ts and actions\/b.ts/,
  ],
  ["a file that throws", { "actions/a.ts": 'throw new Error("No key");' }, /actions\/a.ts: No key/],
  [
    "a field that throws",
    { "actions/a.ts": action("a", "inputs = missing();") },
    /A \(actions\/a.ts\).*missing/,
  ],
  ["a misspelt setting", config("{ web: { prot: 1 } }"), /"web.prot".*Did you mean "port"/],
  ["a misspelt part", config("{ plugin: [] }"), /Did you mean "plugins"/],
  ["a setting of the wrong type", config('{ db: { pool: "5" } }'), /nuncio.config.ts, db.pool/],
  ["a config with no default export", { "nuncio.config.ts": "export const a = {};" }, /default export/],
  ["a plugin that was not called", config("{ plugins: [() => ({})] }"), /call it/],
  ["a misspelt hook", config('{ plugins: [{ name: "p", oncall() {} }] }'), /Plugin "p".*"onCall"/],
  [
    "a taken command",
    config('{ plugins: [{ name: "p", commands: [{ name: "db", description: "", run() {} }] }] }'),
    /"db".*taken/,
  ],
  [
    "an unguarded channel",
    { "channels/c.ts": 'export class C { name = "c"; authorise() {} }' },
    /"authorize"/,
  ],
  [
    "a missing dependency",
    { "initializers/i.ts": 'export class I { name = "mail"; dependsOn = ["mial"]; }' },
    /"mial".*"mail"/,
  ],
  [
    "a cycle",
    {
      "initializers/i.ts":
        'export const all = [{ name: "a", dependsOn: ["b"] }, { name: "b", dependsOn: ["a"] }];',
    },
    /a → b → a/,
  ],
])("%s stops the load with a message", async (_mistake, files, message) => {
  await expect(load(files)).rejects.toMatchObject({
    name: "SetupError",
    message: expect.stringMatching(message),
  });
});

describe("the environment", () => {
  test("overrides the config, unless it is empty", async () => {
    const files = config('{ web: { port: 1, host: "::1" }, log: { level: "debug" } }');
    const { settings } = await load(files, { env: { PORT: " 2 ", HOST: "", LOG_LEVEL: "WARN" } });
    expect(settings).toMatchObject({ web: { port: 2, host: "::1" }, log: { level: "warn" } });
  });

  test.each([
    ["PORT", "eighty"],
    ["PORT", "70000"],
    ["LOG_LEVEL", "loud"],
    ["DATABASE_URL", "mysql://me:hunter2@localhost/db"],
  ])("is named when %s is %s, without its value", async (variable, value) => {
    const error = await load({}, { env: { [variable]: value } }).catch((thrown) => thrown);
    expect(error.message).toMatch(new RegExp(`^${variable}: `));
    expect(error.message).not.toContain(value);
  });

  test.each([
    [{ APP_SECRET: "set" }, "DATABASE_URL"],
    [{ DATABASE_URL: "embedded" }, "APP_SECRET"],
  ])("in production with only %j must also set %s", async (env, missing) => {
    const app = await load({}, { env: { NODE_ENV: "production", DATABASE_URL: "", APP_SECRET: "", ...env } });
    await expect(app.open()).rejects.toThrow(`Production needs ${missing}`);
  });
});

test("a secret is made once, for its owner alone, unless APP_SECRET lists some", () => {
  const stateDir = join(temporaryFolder(), ".nuncio");
  expect(appSecrets("", stateDir, false)).toEqual(appSecrets(undefined, stateDir, false));
  expect(statSync(join(stateDir, "app-secret")).mode & 0o777).toBe(0o600);
  expect(appSecrets("new, old", stateDir, true)).toEqual(["new", "old"]);
});

test("an input cannot forge a line on a terminal", () => {
  const text = prettyLine({
    level: "info",
    time: "2026-01-01T00:00:00Z",
    msg: "a\nb\u001b[2J",
    params: { c: "d\ne\u009b" },
  });
  expect(Bun.stripANSI(text)).toMatch(/^\S+ info {2}a\\u000ab\\u001b\[2J params={"c":"d\\ne\\u009b"}\n$/);
});
