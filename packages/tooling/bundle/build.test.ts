import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import manifest from "../../../package.json" with { type: "json" };
import { REDIS } from "../../../tests/backends.fixture.ts";
import { copyOf, nuncio, Spawned } from "../../cli/spawn.fixture.ts";
import { openPool } from "../../stores/db/index.ts";

const APP = {
  "nuncio.config.ts": `
    import { dashboard } from "nuncio/dashboard";
    export default {
      web: { headers: { "x-from": process.env.FROM ?? "nowhere" } },
      jobs: { lease: 2000 },
      plugins: [dashboard({ middleware: [{ guard() {} }] })],
    };`,
  "migrations/1_notes.sql": 'create table notes (body text not null); -- `it` \\ "stays" text',
  "migrations/1_notes.down.sql": "drop table notes;",
  "schema/notes.ts": `
    import { pgTable, text } from "drizzle-orm/pg-core";
    export const notes = pgTable("notes", { body: text().notNull() });`,
  "seed.ts": `
    import { api } from "nuncio";
    export default () => api.actions.call("note:add", { body: "seeded" });`,
  "motto.bin": "from an asset",
  "actions/it's here/notes.ts": `
    import { api, rateLimit } from "nuncio";
    import { z } from "zod";
    import motto from "../../motto.bin" with { type: "file" };
    import { notes } from "../../schema/notes.ts";
    export class Add {
      name = "note:add";
      inputs = z.object({ body: z.string() });
      run = async (note) => void (await api.db.db.insert(notes).values(note));
    }
    export class List {
      name = "notes";
      web = { route: "/notes", method: "GET" };
      middleware = [rateLimit({ max: 10, window: 1000 })];
      async run() { return (await api.db.db.select().from(notes)).map(({ body }) => body).sort(); }
    }
    export class Motto { name = "motto"; run() { return Bun.file(motto).text(); } }
    export class Fail { name = "fail"; run() { throw new Error("on purpose"); } }`,
  "actions/block.ts": `
    export class Block { name = "block"; run() { console.log("blocking"); Bun.sleepSync(5000); } }`,
  "actions/notes.test.ts": 'import "not-installed";',
  "public/index.html": "<h1>Home</h1>",
  "public/.well-known/a b.txt": "0123456789",
  "public/.secret": "hidden",
};
const SMALL = { "actions/a.ts": 'export class A { name = "a"; run() {} }' };

async function emptyDatabase(): Promise<string> {
  const url = new URL(process.env.TEST_DATABASE_URL);
  const sql = openPool(url.href, { max: 1 });
  const name = `build_${crypto.randomUUID().slice(0, 8)}`;
  await sql.unsafe(`create database ${name}`);
  onTestFinished(() => sql.unsafe(`drop database ${name} with (force)`).finally(() => sql.end()));
  url.pathname = name;
  return url.href;
}

/** Builds the app, moves the build, and deletes the source. Gives an empty folder to run it from. */
async function deploy(files: Record<string, string>, flags: string[]) {
  const source = copyOf(undefined, files);
  mkdirSync(join(source, "public"), { recursive: true });
  symlinkSync("../seed.ts", join(source, "public/outside.txt"));
  const { entry } = (await nuncio(["build", ...flags], { cwd: source })).json;
  const host = copyOf(undefined);
  rmSync(join(host, "node_modules"), { recursive: true });
  renameSync(join(source, "dist"), join(host, "dist"));
  rmSync(source, { recursive: true });
  const program = join(host, entry.slice(entry.lastIndexOf("/dist/")));
  return { host, command: flags.includes("--compile") ? [program] : [process.execPath, program] };
}

describe.each([
  ["a bundle", []],
  ["an executable", ["--compile"]],
])("%s, with the source gone,", (_, flags) => {
  test("migrates, seeds, runs actions, serves, works jobs, keeps the lease of a blocking job, and stops", async () => {
    const { host: cwd, command } = await deploy(APP, flags);
    writeFileSync(join(cwd, ".env"), "FROM=pa$word\nAPP_SECRET=only-for-this-test");
    const TMPDIR = join(cwd, "tmp");
    mkdirSync(TMPDIR);
    const env = { DATABASE_URL: await emptyDatabase(), HOST: "127.0.0.1", PATH: "", TMPDIR };
    const run = (...args: string[]) => new Spawned([...command, ...args], { cwd, env }).ended;

    expect((await run("db", "migrate")).json).toContainEqual({ source: "app", name: "1_notes" });
    expect((await run("db", "seed")).code).toBe(0);
    expect((await run("motto")).json).toBe("from an asset");
    expect((await run("fail")).stderr).toMatch(/on purpose.*here\/notes\.ts:18/);

    const server = new Spawned([...command, "start"], { cwd, env });
    await server.says("Try:");
    expect(server.stderr).toContain("dist/app");
    const url = /listening on (\S+)/.exec(server.stderr)?.[1];
    const { id } = (await run("enqueue", "note:add", "--body", "queued")).json;
    expect((await run("jobs", "wait", id)).json).toMatchObject({ state: "completed" });
    const response = await fetch(`${url}/api/notes`);
    expect(await response.json()).toEqual(["queued", "seeded"]);
    expect(response.headers.get("x-from")).toBe("pa$word");

    expect(await (await fetch(`${url}/`)).text()).toBe("<h1>Home</h1>");
    expect(await (await fetch(`${url}/admin`)).text()).toMatch(/<style>.*--accent.*Choose an action/s);
    const part = await fetch(`${url}/.well-known/a%20b.txt`, { headers: { range: "bytes=2-4" } });
    expect(await part.text()).toBe("234");
    for (const path of [".secret", "outside.txt", "app.js"]) {
      expect((await fetch(`${url}/${path}`)).status).toBe(404);
    }

    // A job that blocks its process past its lease runs once, though a second worker is free to take it.
    const blockOnce = async (more, running = []) => {
      const options = { cwd, env: { ...env, ...more } };
      const spawn = (...args: string[]) => new Spawned([...command, ...args], options);
      const added = Array.from({ length: 2 - running.length }, () => spawn("start", "--no-web"));
      for (const worker of added) await worker.says("Try:");
      const job = (await spawn("enqueue", "block").ended).json;
      expect((await spawn("jobs", "wait", job.id).ended).json).toMatchObject({ state: "completed" });
      const output = [...running, ...added].map(({ stdout, stderr }) => stdout + stderr).join();
      expect(output.match(/blocking\n/g), output).toHaveLength(1);
      for (const worker of added) worker.process.kill("SIGTERM");
      await Promise.all(added.map(({ ended }) => ended));
    };
    await Promise.all([
      blockOnce({}, [server]),
      REDIS && blockOnce({ REDIS_URL: REDIS, REDIS_PREFIX: `build-${crypto.randomUUID()}` }),
    ]);

    server.process.kill("SIGTERM");
    expect((await server.ended).code).toBe(0);
    expect(readdirSync(TMPDIR).filter((name) => name.startsWith("nuncio"))).toEqual([]);
    expect((await run("db", "rollback")).json).toEqual(["1_notes"]);
  });

  test("follows the production rules, and refuses what needs the source", async () => {
    const { host: cwd, command } = await deploy(SMALL, flags);
    const run = (...args: string[]) => new Spawned([...command, ...args], { cwd }).ended;
    expect((await run("a")).stderr).toContain("Production needs DATABASE_URL");
    for (const words of [["build"], ["db", "generate"]]) {
      expect(await run(...words)).toMatchObject({
        code: 1,
        stderr: expect.stringContaining(`\`nuncio ${words.join(" ")}\` needs the source`),
      });
    }
    expect(readdirSync(cwd)).toEqual(["dist"]);
  });
});

test("a build carries a page that Bun bundles, with its script", async () => {
  const { host, command } = await deploy(
    {
      "page.html": '<script type="module" src="./page.ts"></script>',
      "page.ts": "document.title = process.env.NODE_ENV as string;",
      "nuncio.config.ts": `
        import page from "./page.html";
        const script = page.files.find(({ loader }) => loader === "js");
        console.error(await Bun.file(import.meta.dirname + "/" + script.path).text());
        export default {};`,
    },
    [],
  );
  const { stderr } = await new Spawned([...command, "actions"], { cwd: host }).ended;
  expect(stderr).toContain('document.title = "production"');
});

const PAGE = {
  "web/index.html": '<script type="module" src="./main.ts"></script>',
  "web/main.ts": "document.title = process.env.NODE_ENV as string;",
};

test.each([[[]], [["--compile"]]])(
  "build %j serves web.page from two processes, without having run the config",
  async (flags) => {
    const config = `
    if (!process.env.APP_SECRET) throw new Error("It needs a secret.");
    // page: "old.html"
    export default { web: { 'page': process.env.OTHER ?? pages().page } };
    function pages() { return { 'page': 'web/index.html' }; }`;
    const { host: cwd, command } = await deploy({ ...PAGE, "nuncio.config.ts": config }, flags);
    const env = { DATABASE_URL: await emptyDatabase(), HOST: "127.0.0.1", APP_SECRET: "only-for-this-test" };
    const processes = process.platform === "linux" ? "2" : "auto";
    const start = (more = {}) =>
      new Spawned([...command, "start", "--no-workers", "--processes", processes], {
        cwd,
        env: { ...env, ...more },
      });
    const server = start();
    await server.says("Try:");
    const url = /listening on (\S+)/.exec(server.stderr)?.[1];
    const script = /src="(.+?)"/.exec(await (await fetch(`${url}/`)).text())?.[1];
    expect(await (await fetch(`${url}${script}`)).text()).toContain('document.title="production"');
    expect((await start({ OTHER: "other.html" }).ended).stderr).toContain("which is not in this build");
  },
);

test.each([[[]], [["--compile"]]])("build %j installs no missing package when it runs", async (flags) => {
  const peers = Object.keys(manifest.peerDependenciesMeta);
  const loads = [...peers, "better-auth/minimal"].map((name) => `await import("${name}")`);
  loads.push('require("left-out")');
  const tries = loads.map((load) => `try { ${load}; } catch (error) { console.error(error.message); }`);
  const config = `${tries.join("\n")}\nprocess.exit(0);`;
  const { host: cwd, command } = await deploy({ ...SMALL, "nuncio.config.ts": config }, flags);
  const asked: string[] = [];
  await using registry = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    fetch({ url }) {
      asked.push(url);
      return new Response(null, { status: 404 });
    },
  });
  const env = {
    BUN_CONFIG_REGISTRY: registry.url.href,
    NPM_CONFIG_REGISTRY: registry.url.href,
    BUN_INSTALL_CACHE_DIR: join(cwd, "cache"),
  };
  const { stderr } = await new Spawned([...command, "actions"], { cwd, env }).ended;
  expect(asked).toEqual([]);
  expect(stderr.match(/^Cannot (find|require) (package|module)/gm), stderr).toHaveLength(loads.length);
});

test("a new build replaces the last, keeps other files, and changes nothing if it fails", async () => {
  const cwd = copyOf(undefined, { ...SMALL, "public/old.txt": "" });
  const build = () => nuncio(["build", "--out", "out/here"], { cwd });
  const out = (name: string): string => join(cwd, "out/here", name);
  await build();
  expect(existsSync(out("public/old.txt"))).toBe(true);
  writeFileSync(out(".env"), "KEPT=1");
  rmSync(join(cwd, "public"), { recursive: true });
  expect((await build()).code).toBe(0);
  expect(existsSync(out("public"))).toBe(false);
  expect(readFileSync(out(".env"), "utf8")).toBe("KEPT=1");

  writeFileSync(join(cwd, "actions/b.ts"), '\nimport "./missing.ts";');
  expect(await build()).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/missing\.ts.*actions\/b\.ts:2/s),
  });
  expect(existsSync(out("app.js"))).toBe(true);
});

test.each([
  [".", "holds files that `nuncio build` did not write"],
  ["public/build", "would become part of the app"],
  ["a-file", "Could not build into"],
])("--out %s is refused", async (out, message) => {
  const cwd = copyOf(undefined, { ...SMALL, "a-file": "" });
  expect(await nuncio(["build", "--out", out], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(message),
  });
  expect(readdirSync(cwd).sort()).toEqual(["a-file", "actions", "node_modules"]);
});
