// Sends a large file in and out of a serving app, on a folder and on S3, and prints how far its memory rose.
// Usage: bun bench/files.ts [megabytes]. It needs Linux, curl, and SeaweedFS's `weed` on the PATH.

import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { joinEmbedded } from "../packages/stores/db/index.ts";
import { freePort } from "../tests/redis-server.fixture.ts";
import { S3Server } from "../tests/s3-server.fixture.ts";

const LIMIT_MB = 100;
const size = Number(process.argv[2] ?? 1024) * 2 ** 20;
const scratch = mkdtempSync(join(tmpdir(), "nuncio-bench-files-"));
const source = join(scratch, "source");

async function writeSource(): Promise<string> {
  const hash = new Bun.CryptoHasher("sha256");
  const writer = Bun.file(source).writer();
  for (let written = 0; written < size; written += 2 ** 20) {
    const chunk = crypto.getRandomValues(new Uint8Array(2 ** 20));
    hash.update(chunk);
    writer.write(chunk);
    await writer.flush();
  }
  await writer.end();
  return hash.digest("hex");
}

/** A new process for each row, so that none uses memory which an earlier one has freed. */
async function measure(
  env: Record<string, string>,
  work: (url: string) => Promise<unknown>,
): Promise<object> {
  const url = `http://127.0.0.1:${freePort()}`;
  const command = [process.execPath, join(import.meta.dirname, "../packages/cli/bin.js"), "start"];
  const app = Bun.spawn(command, {
    cwd: join(import.meta.dirname, "files/app"),
    env: { ...process.env, ...env, PORT: new URL(url).port, LOG_LEVEL: "error" },
    stdio: ["ignore", "inherit", "ignore"],
  });
  const megabytes = (field: string): number =>
    Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${app.pid}/status`, "utf8"))?.[1]) /
    1024;
  try {
    while (!(await fetch(`${url}/api/file/none`).catch(() => false))) {
      if (app.exitCode !== null) throw new Error("The app did not start.");
      await Bun.sleep(100);
    }
    await Bun.sleep(2000);
    writeFileSync(`/proc/${app.pid}/clear_refs`, "5"); // Resets the peak.
    const [before, startedAt] = [megabytes("VmRSS"), performance.now()];
    await work(url);
    const extra = Math.round(megabytes("VmHWM") - before);
    if (extra >= LIMIT_MB) process.exitCode = 1;
    return { "extra MB": extra, seconds: Math.round((performance.now() - startedAt) / 100) / 10 };
  } finally {
    app.kill();
    await app.exited;
  }
}

async function post(url: string, params: object): Promise<{ id: string; url: string; headers: object }> {
  const headers = { "content-type": "application/json" };
  const response = await fetch(url, { method: "POST", headers, body: JSON.stringify(params) });
  if (!response.ok) throw new Error(await response.text());
  return Object(await response.json());
}

const digest = await writeSource();

/** The client is slower than the server, which must then wait for it and not buffer. */
async function download(url: string): Promise<void> {
  const sum = await Bun.$`sh -c ${'curl -fsSL --limit-rate 100M "$0" | sha256sum'} ${url}`.text();
  if (!sum.startsWith(digest)) throw new Error("The file came back changed.");
}

const postgres = await joinEmbedded(join(import.meta.dirname, "files/app/.nuncio"));
try {
  await using s3 = await S3Server.open();
  for (const [backend, FILES_URL] of Object.entries({
    folder: join(scratch, "files"),
    S3: s3.url("bench"),
  })) {
    const env = { FILES_URL, BENCH_SOURCE: source };
    let file = { id: "", url: "" };
    const rows: Record<string, (url: string) => Promise<unknown>> = {
      storeFile: (url) => post(`${url}/api/bench/store`, {}),
      async "direct upload"(url) {
        const upload = await post(`${url}/api/uploads`, { name: "large", size, type: "" });
        const headers = Object.entries(upload.headers).flatMap((header) => ["-H", header.join(": ")]);
        await Bun.$`curl -fsS -T ${source} ${headers} ${new URL(upload.url, url).href}`;
        file = await post(`${url}/api/uploads/${upload.id}`, {});
      },
      link: (url) => download(url + file.url),
      serveFile: (url) => download(`${url}/api/file/${file.id}`),
      readFileStream: (url) => post(`${url}/api/bench/read`, { id: file.id }),
    };
    for (const [way, work] of Object.entries(rows))
      console.log(JSON.stringify({ backend, way, ...(await measure(env, work)) }));
  }
} finally {
  await postgres.leave();
  rmSync(scratch, { recursive: true, force: true });
}
