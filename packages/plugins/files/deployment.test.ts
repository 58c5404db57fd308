import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { freePort } from "../../../tests/redis-server.fixture.ts";
import { api } from "../../app/public.ts";
import { copyOf, nuncio, REPOSITORY, Spawned } from "../../cli/spawn.fixture.ts";
import { testApp } from "../../testing/index.ts";
import { fileUrl, readFileStream, storeFile } from "./index.ts";
import { PNG, root } from "./samples.fixture.ts";

test("production needs FILES_URL, and warns of a folder that may lose files", async () => {
  await using app = await testApp({ root, workers: false });
  const scratch = copyOf(undefined);
  async function warnings(FILES_URL: string): Promise<unknown[]> {
    await using node = await testApp({
      root,
      workers: false,
      env: { ...app.env, NODE_ENV: "production", FILES_URL },
    });
    return node.logs.map(({ msg }) => String(msg)).filter((message) => message.includes("FILES_URL"));
  }
  await expect(warnings("")).rejects.toThrow("Production needs FILES_URL");
  const folder = join(scratch, ".nuncio/files");
  expect(await warnings(folder)).toEqual([expect.stringContaining("under .nuncio/")]);
  cpSync(folder, join(scratch, "moved"), { recursive: true });
  expect(await warnings(join(scratch, "moved"))).toEqual([]);
  expect(await warnings(join(scratch, "other"))).toEqual([
    expect.stringContaining("Every node needs the same"),
  ]);
});

test("another database's cleanup leaves a shared folder alone", async () => {
  await using app = await testApp({ root, workers: false });
  const { id } = await api.db.transaction(() => storeFile(PNG));
  {
    await using other = await testApp({
      root,
      workers: false,
      env: { FILES_URL: app.env["FILES_URL"] ?? "" },
    });
    await other.call("files:cleanup");
  }
  expect(await new Response(await readFileStream(id)).bytes()).toEqual(PNG);
});

test("a build with two processes takes another node's links, also after APP_SECRET is rotated", async () => {
  await using app = await testApp({ root, workers: false });
  const link = fileUrl((await storeFile(PNG)).id);
  const cwd = copyOf("files");
  expect(await nuncio(["build"], { cwd })).toMatchObject({ code: 0 });
  rmSync(join(cwd, "node_modules"), { recursive: true });
  const env = { ...app.env, APP_SECRET: `new,${app.env["APP_SECRET"]}`, PORT: String(freePort()) };
  new Spawned([process.execPath, "dist/app.js", "start", "--processes", "2"], { cwd, env });
  const url = `http://127.0.0.1:${env.PORT}`;
  await expect.poll(async () => (await fetch(url + link)).bytes()).toEqual(PNG);

  const post = async (path: string, json = {}) =>
    (
      await fetch(url + path, {
        method: "POST",
        body: JSON.stringify(json),
        headers: { "content-type": "application/json" },
      })
    ).json();
  const upload = await post("/api/uploads", { name: "a", size: PNG.length, type: "" });
  await fetch(url + upload.url, { ...upload, body: PNG });
  const file = await post(`/api/uploads/${upload.id}`);
  expect(file.type).toBe("image/png");
  expect([(await fetch(url + file.url)).status, (await fetch(app.url + file.url)).status]).toEqual([
    200, 404,
  ]);
});

test("a missing package is named with the command that installs it", async () => {
  const cwd = copyOf(undefined, {
    "main.ts": `import { loadFileType, loadSigner } from "./peers.ts";
      for (const load of [loadFileType, loadSigner]) await load().catch((error) => console.log(error.message));`,
  });
  cpSync(join(REPOSITORY, "packages/plugins/files/optional-dependencies.ts"), join(cwd, "peers.ts"));
  const { stdout } = await new Spawned([process.execPath, "--no-install", "main.ts"], { cwd }).ended;
  expect(stdout).toMatch(/Run: bun add file-type\n.*Run: bun add aws4fetch\n/);
});

test("an unreachable S3 is UNAVAILABLE, and a temporary failure is retried", async () => {
  const statuses = [503, 200];
  const s3 = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    fetch: () => new Response(null, { status: statuses.shift() }),
  });
  await using app = await testApp({
    root,
    workers: false,
    env: { FILES_URL: `s3://key:hunter2@pics?endpoint=${s3.url}` },
  });
  await storeFile(PNG).finally(() => s3.stop(true));
  expect(statuses).toEqual([]);
  const error = await storeFile(PNG).catch((thrown) => thrown);
  expect(error.type).toBe("UNAVAILABLE");
  expect(Bun.inspect([error, app.logs], { depth: 20 })).not.toContain("hunter2");
});
