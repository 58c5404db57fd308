import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { withEmbeddedData } from "../../../../tests/embedded-data.fixture.ts";
import { copyOf, nuncio, postgresOf, spawnNuncio } from "../../spawn.fixture.ts";

const action = (name, body, top = "") =>
  `${top}\nexport class A { name = "${name}"; web = { route: "/${name}", method: "GET" }; ${body} }`;
const value = (expression, top) => action("value", `run() { return ${expression}; }`, top);

async function startDev(files, env = {}) {
  const root = await withEmbeddedData(copyOf(undefined, files));
  const dev = spawnNuncio(["dev"], { cwd: root, env });
  const url = () => /listening on (\S+)/.exec(dev.stderr)?.[1];
  const get = async (name) => (await fetch(`${url()}/api/${name}`)).json();
  const save = (path, text) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  };
  const count = (text) => dev.stderr.split(text).length - 1;
  const reloadBy = async (change) => {
    const before = count("Reloaded");
    change();
    await expect.poll(() => count("Reloaded")).toBeGreaterThan(before);
  };
  const children = async () =>
    (await Bun.$`ps -A -ww -o args=`.text()).split("\n").filter((line) => line.endsWith(`--root ${root}`));
  return { root, dev, url, get, save, count, reloadBy, children };
}

test("each kind of change takes effect on the same port and Postgres, and Ctrl-C leaves nothing", async () => {
  const { root, dev, get, save, reloadBy, children } = await startDev(
    {
      "actions/value.ts": value("[process.env.WORD, process.env.GONE, process.env.REAL]"),
      ".env": "WORD=one\nGONE=here\nREAL=file",
    },
    { REAL: "real" },
  );
  await dev.says("Watching");
  const postmaster = () => readFileSync(join(root, ".nuncio/postgres/postmaster.pid"), "utf8").split("\n")[0];
  const firstPostmaster = postmaster();
  expect(await get("value")).toEqual(["one", "here", "real"]);
  expect(readFileSync(join(root, "nuncio.gen.ts"), "utf8")).toContain('path: "/api/value"');

  await reloadBy(() => save(".env", "WORD=pa$word\nREAL=file"));
  expect(await get("value")).toEqual(["pa$word", null, "real"]);

  await reloadBy(() => {
    save("words.json", '"first"');
    save("actions/value.ts.tmp", value("word", 'import word from "../words.json";'));
    renameSync(join(root, "actions/value.ts.tmp"), join(root, "actions/value.ts"));
  });
  expect(await get("value")).toBe("first");
  await reloadBy(() => save("words.json", '"second"'));
  expect(await get("value")).toBe("second");

  const query = "select to_regclass('made') is not null as made";
  const body = `async run() { return [api.config.db.pool, (await api.db.db.execute("${query}"))[0].made]; }`;
  await reloadBy(() => save("actions/new/deep/a.ts", action("deep", body, 'import { api } from "nuncio";')));
  expect(await get("deep")).toEqual([10, false]);
  await reloadBy(() => save("migrations/1_made.sql", "create table made (id int);"));
  await reloadBy(() => save("nuncio.config.ts", "export default { db: { pool: 3 } };"));
  expect(await get("deep")).toEqual([3, true]);
  await reloadBy(() => rmSync(join(root, "actions/new"), { recursive: true }));
  expect(await get("deep")).toMatchObject({ error: { type: "NOT_FOUND" } });

  expect(postmaster()).toBe(firstPostmaster);
  dev.process.kill("SIGINT");
  expect((await dev.ended).code).toBe(0);
  expect(await children()).toEqual([]);
  expect(postgresOf(root)).toBe("stopped");
});

test("a failed start is shown and waited out, and tests and the app's own files restart nothing", async () => {
  const { dev, get, save, count } = await startDev({ "actions/value.ts": "export const = 1;" });
  await dev.says("Save a file");
  expect(dev.stderr).toContain("actions/value.ts:1:");

  save("word.json", "{");
  const top =
    'import word from "../word.json"; await Bun.write("uploads/state.json", String(Math.random()));';
  save("actions/value.ts", value("word", top));
  await expect.poll(() => count("Save a file")).toBe(2);
  save("word.json", '"fixed"');
  await dev.says("Watching");
  expect(await get("value")).toBe("fixed");

  const seen = dev.stderr.length;
  const ignored = [
    "actions/a.test.ts",
    "node_modules/x/a.js",
    ".nuncio/a.ts",
    "public/a.js",
    "nuncio.gen.ts",
  ];
  for (const path of [...ignored, "uploads/state.json", "app.log"]) save(path, "1");
  save("actions/value.ts", 'console.error("stuck"); for (;;);');
  await dev.says("stuck");
  save("actions/value.ts", value("2", top));
  await dev.says("Reloaded");
  expect(await get("value")).toBe(2);
  expect(dev.stderr.slice(seen).match(/.* changed\./g)).toEqual(Array(2).fill("actions/value.ts changed."));
});

test("a socket, a stream and a job do not hold up a reload, and the job runs again on the new code", async () => {
  const job = (body) => action("job", `task = { attempts: 1 }; run() { ${body} }`);
  const { root, dev, url, save, reloadBy } = await startDev({
    "actions/job.ts": job('console.error("job began"); return new Promise(() => {});'),
    "actions/stream.ts": action("stream", "async *run() { yield 1; await new Promise(() => {}); }"),
  });
  await dev.says("Watching");
  const socket = new WebSocket(`${url().replace("http", "ws")}/ws`);
  await expect.poll(() => socket.readyState).toBe(WebSocket.OPEN);
  const stream = (await fetch(`${url()}/api/stream`)).text().catch(() => {});
  await nuncio(["enqueue", "job"], { cwd: root });
  await dev.says("job began");

  await reloadBy(() => save("actions/job.ts", job('console.error("job finished");')));
  await dev.says("job finished");
  await stream;
  expect(socket.readyState).toBe(WebSocket.CLOSED);
});

test("no child outlives a supervisor that is killed, even one that is stuck in a loop", async () => {
  const { root, dev, get, children } = await startDev({
    "actions/value.ts": action("value", 'run() { console.error("stuck"); for (;;); }'),
  });
  await dev.says("Watching");
  get("value").catch(() => {});
  await dev.says("stuck");
  await expect.poll(children).toHaveLength(2);
  dev.process.kill("SIGKILL");
  await expect.poll(children).toEqual([]);
  await nuncio(["db", "status"], { cwd: root });
  expect(postgresOf(root)).toBe("stopped");
});

test("every save in a workspace's package counts: after a typo, a missing file, and during a start", async () => {
  const library = copyOf(undefined, {
    "index.ts": 'export * from "./word.ts";',
    "word.ts": "export const = 1;",
  });
  const saveLibrary = (file, text) => writeFileSync(join(library, file), text);
  // The start waits for the test, once it has read the package.
  const top = `import { word } from "${library}/index.ts";
    console.error("read " + word);
    while (await Bun.file("${library}/hold").exists()) await Bun.sleep(5);`;
  const { dev, get, count, reloadBy } = await startDev({ "actions/value.ts": value("word", top) });
  const serves = (word) => expect.poll(() => get("value").catch(() => {})).toBe(word);
  const failBy = async (change) => {
    const before = count("Save a file");
    change();
    await expect.poll(() => count("Save a file")).toBeGreaterThan(before);
  };
  await dev.says("Save a file");
  saveLibrary("word.ts", 'export const word = "first";');
  await serves("first");

  await failBy(() => saveLibrary("word.ts", "export const = 2;"));
  await failBy(() => saveLibrary("word.ts", 'export * from "./new.ts";'));
  saveLibrary("hold", "");
  saveLibrary("new.ts", 'export const word = "early";');
  await dev.says("read early");
  saveLibrary("new.ts", 'export const word = "late";');
  rmSync(join(library, "hold"));
  await serves("late");

  saveLibrary("hold", "");
  saveLibrary("new.ts", 'export const word = "one";');
  await dev.says("read one");
  saveLibrary("new.ts", 'export const word = "two";');
  await dev.says("read two");
  await reloadBy(() => rmSync(join(library, "hold")));
  await serves("two");
});
