import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import postgres from "postgres";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import {
  DEBIAN_BIN,
  PATH_WITHOUT_POSTGRES,
  withoutPostgres,
} from "../../../../tests/installed-postgres.fixture.ts";
import { BIN, copyOf, nuncio, Spawned, spawnNuncio } from "../../../cli/spawn.fixture.ts";
import { withScratchDatabase } from "../migrations/scratch-database.ts";
import { prepareBinaries } from "./binaries.ts";
import { usableBuilds } from "./builds.ts";
import { describeEmbedded } from "./inspect.ts";
import { joinEmbedded } from "./join.ts";

const NO_DEBIAN = "needs Debian's postgresql";
const APP = { "actions/none.ts": "" };
let root = "";
let state = "";

beforeEach(() => {
  vi.stubEnv("EMBEDDED_POSTGRES", undefined);
  vi.stubEnv("PATH", PATH_WITHOUT_POSTGRES);
  root = copyOf(undefined, APP);
  state = join(root, ".nuncio");
});
afterEach(() => vi.unstubAllEnvs());

/** An install whose programs are these shell commands. Returns its bin folder. */
function install(name, programs) {
  const bin = join(root, name, "bin");
  mkdirSync(bin, { recursive: true });
  for (const [program, command] of Object.entries(programs))
    writeFileSync(join(bin, program), `#!/bin/sh\n${command}\n`, { mode: 0o755 });
  return bin;
}

const claiming = (version) => ({ postgres: `echo "postgres (PostgreSQL) ${version}"`, initdb: "exit 1" });

/** A working install of the same major version as the build from npm. */
function twinOfNpm() {
  const { home } = prepareBinaries(root);
  const real = (program) => `exec "${home}/bin/${program}" "$@"`;
  return install("twin", { postgres: real("postgres"), initdb: real("initdb") });
}

const putOnPath = (...folders) => vi.stubEnv("PATH", [...folders, PATH_WITHOUT_POSTGRES].join(":"));
const sources = (choice) => usableBuilds(state, choice).map(({ source }) => source);

async function query(text, choice) {
  const { url, leave } = await joinEmbedded(state, choice);
  const sql = postgres(url, { max: 1, onnotice() {} });
  try {
    return (await sql.unsafe(text).values()).flat();
  } finally {
    await sql.end();
    await leave();
  }
}

function dataOf(major, madeBy) {
  mkdirSync(join(state, "postgres"), { recursive: true });
  writeFileSync(join(state, "postgres/PG_VERSION"), `${major}\n`);
  if (madeBy) writeFileSync(join(state, "postgres/nuncio.made-by"), madeBy);
}

test.for([
  ["npm", "npm"],
  ["Debian", DEBIAN_BIN],
])("on the build from %s, case follows Unicode and text sorts by code point", async ([, build], { skip }) => {
  skip(!build, NO_DEBIAN);
  const text = `select upper('é'), 'É' ilike 'é', 'é' ~ '^\\w$', current_setting('server_encoding'),
    (select string_agg(x, '' order by x) from unnest('{é,b,Z,a}'::text[]) x)`;
  expect(await query(text, build)).toEqual(["É", true, true, "UTF8", "Zabé"]);
});

test("the PATH comes first in its own order, then Debian's folder, then npm", ({ skip }) => {
  skip(!DEBIAN_BIN, NO_DEBIAN);
  const [first, second] = [install("first", claiming("15.2")), install("second", claiming("17.1"))];
  // As Homebrew links it.
  mkdirSync(join(root, "links"));
  symlinkSync(join(first, "postgres"), join(root, "links/postgres"));
  putOnPath(join(root, "links"), second, first);
  expect([...sources().slice(0, 3), sources().at(-1)]).toEqual([first, second, DEBIAN_BIN, "npm"]);
});

test.for([
  ["only a client", { psql: "", initdb: "" }, "no program named postgres"],
  ["no initdb", { postgres: claiming("17.1").postgres }, "no program named initdb"],
  ["a missing library", { postgres: "echo no libicu >&2; exit 127", initdb: "" }, "does not run: no libicu"],
  ["an old version", claiming("14.9"), "14.9.*15 or later"],
  ["a beta", claiming("19beta1"), "19beta1.*a release"],
])("an install with %s is passed over, and refused if it is chosen", ([, programs, reason]) => {
  const before = sources();
  const bin = install("odd", programs);
  putOnPath(bin);
  expect(sources()).toEqual(before);
  expect(() => sources(bin)).toThrow(new RegExp(`EMBEDDED_POSTGRES.*${reason}`));
});

test("a relative folder counts neither on the PATH nor as the choice", () => {
  const before = sources();
  const folder = relative(".", install("near", claiming("17.1")));
  putOnPath(folder);
  expect(sources()).toEqual(before);
  expect(() => sources(folder)).toThrow("absolute path");
});

test("if an install's initdb fails, the next build makes the data", async () => {
  const [next] = sources();
  const broken = install("broken", { ...claiming("17.1"), initdb: "echo no postgres.bki >&2; exit 1" });
  putOnPath(broken);
  await expect(joinEmbedded(state, broken)).rejects.toThrow(/could not create.*17\.1.*no postgres\.bki/s);
  expect(await query("select 1")).toEqual([1]);
  expect(sources()).toEqual([next]);
});

test("0.1's data opens with the build from npm, though others are installed, until one is chosen", async () => {
  await query("create table kept as select 'data'", "npm");
  for (const file of ["nuncio.made-by", "nuncio.last-build"]) rmSync(join(state, "postgres", file));
  const twin = twinOfNpm();
  putOnPath(install("older", claiming("16.1")), twin);
  expect(await query("table kept")).toEqual(["data"]);
  expect(readFileSync(join(state, "postgres/nuncio.last-build"), "utf8")).toMatch(/from npm$/);

  const member = await joinEmbedded(state, twin);
  const described = describeEmbedded(state);
  await member.leave();
  expect(described).toMatch(/^Postgres \S+ from .*twin\/bin\. After a restart, Postgres \S+ from npm\.$/);
});

test("data stays with its build off the PATH, and goes to another of its major version when that is gone", async () => {
  const twin = twinOfNpm();
  putOnPath(twin);
  await query("create table kept as select 'data'");
  putOnPath(install("older", claiming("16.1")));
  expect(sources()).toEqual([twin]);
  rmSync(twin, { recursive: true });
  expect(await query("table kept")).toEqual(["data"]);
  expect(describeEmbedded(state)).toContain(`The build from ${twin} made the data.`);
});

test("an install that was upgraded in place does not get the older data", () => {
  const [upgraded, same] = [install("upgraded", claiming("98.1")), install("same", claiming("97.4"))];
  dataOf(97, upgraded);
  putOnPath(upgraded, same);
  expect(sources()).toEqual([same]);
  expect(() => sources(upgraded)).toThrow(/data of Postgres 97.*EMBEDDED_POSTGRES names Postgres 98.1/);
});

test("data whose Postgres was uninstalled is refused with the fix, and opens once that is back", async ({
  skip,
}) => {
  const prefix = withoutPostgres();
  skip(!DEBIAN_BIN || !prefix, `${NO_DEBIAN}, and mount namespaces`);
  skip(DEBIAN_BIN.includes(`/${prepareBinaries(root).major}/`), "the build from npm would open the data");
  await query("create table kept as select 'data'");
  const { code, stdout } = await new Spawned([...prefix, process.execPath, BIN, "doctor"], { cwd: root })
    .ended;
  expect(code).toBe(1);
  expect(stdout.match(/holds data of Postgres \d+.*?Install Postgres \d+ again/gs)).toHaveLength(1);
  expect(await query("table kept")).toEqual(["data"]);
});

test("doctor names the build that will run, and then the one that does", async ({ skip }) => {
  skip(!DEBIAN_BIN, NO_DEBIAN);
  const line = async (env) =>
    /^ok +embedded +(.*)/m.exec((await nuncio(["doctor"], { cwd: root, env })).stdout)?.[1];
  expect(await line()).toMatch(new RegExp(`^Postgres [\\d.]+ from ${DEBIAN_BIN} will make the data`));
  expect(await line({ DATABASE_URL: process.env.TEST_DATABASE_URL })).toBeUndefined();
  expect(existsSync(state)).toBe(false);
  const [version] = await query("show server_version", "npm");
  expect(await line()).toBe(`Postgres ${version} from npm.`);
});

test.for([[["db", "embedded", "true"]], [["dev"]]])(
  "%j, which starts Postgres apart from the app, takes the choice from .env",
  async ([args]) => {
    const chosen = install("chosen", claiming("17.1"));
    writeFileSync(join(root, ".env"), `EMBEDDED_POSTGRES=${chosen}`);
    // From another folder, or Bun would read the file itself.
    await spawnNuncio(["--root", root, ...args], { cwd: chosen }).says(`Postgres 17.1 from ${chosen}`);
  },
);

test("a scratch database has the app's version, or the newest for an app on a server", async ({ skip }) => {
  skip(!DEBIAN_BIN, NO_DEBIAN);
  const majorFor = (stateDir) =>
    withScratchDatabase({ stateDir }, [], async ({ sql }) =>
      Number.parseInt((await sql`show server_version`)[0].server_version, 10),
    );
  const [debian, npm] = [Number(/\d+/.exec(DEBIAN_BIN)), Number(prepareBinaries(root).major)];
  expect([await majorFor(state), await majorFor(undefined)]).toEqual([debian, Math.max(debian, npm)]);
  dataOf(npm);
  expect(await majorFor(state)).toBe(npm);
});

test("new data is made by a build that has what the migrations use", () => {
  const [old, recent] = [install("old", claiming("15.2")), install("recent", claiming("17.1"))];
  putOnPath(old, recent);
  mkdirSync(join(root, "migrations/tenant"), { recursive: true });
  const firstFor = (sql) => {
    writeFileSync(join(root, "migrations/tenant/1_make.sql"), sql);
    return usableBuilds(state, undefined)[0];
  };
  expect(firstFor("create table a (uuidv7 text, virtual int)").source).toBe(old);
  expect(firstFor("create table a (b text check (b IS JSON))").source).toBe(recent);
  expect(Number(firstFor("create table a (id uuid default uuidv7())").major)).toBeGreaterThanOrEqual(18);
});
