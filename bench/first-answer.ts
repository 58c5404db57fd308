// Times `nuncio new` to the new app's first answer over HTTP: the install, a new database and the start.
// Usage: bun bench/first-answer.ts
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const RUNS = 5;
const TARGET_SECONDS = 20;
const bin = join(import.meta.dirname, "../packages/cli/bin.js");
const env = { ...process.env, DATABASE_URL: undefined, NODE_ENV: undefined, HOST: "127.0.0.1", PORT: "0" };

async function urlIn(output: ReadableStream<Uint8Array>): Promise<string> {
  let text = "";
  for await (const bytes of output.values({ preventCancel: true })) {
    text += Buffer.from(bytes).toString();
    const url = /listening on (\S+)\n/.exec(text)?.[1];
    if (url) return url;
  }
  throw new Error(`The app did not start:\n${text}`);
}

async function secondsToFirstAnswer(cwd: string): Promise<number> {
  const began = performance.now();
  await Bun.$`${process.execPath} ${bin} new ${cwd} --no-auth`.quiet();
  const server = Bun.spawn([process.execPath, "run", "start"], {
    cwd,
    env,
    stdout: "ignore",
    stderr: "pipe",
  });
  try {
    const answer = await (await fetch(`${await urlIn(server.stderr)}/api/hello`)).text();
    if (!answer.includes("Hello, world!")) throw new Error(`The app answered ${answer}`);
    return (performance.now() - began) / 1000;
  } finally {
    server.kill();
    await server.exited;
  }
}

const seconds: number[] = [];
// The first run only warms the package cache.
for (let run = 0; run <= RUNS; run++) {
  const root = mkdtempSync(join(tmpdir(), "nuncio-first-answer-"));
  const taken = await secondsToFirstAnswer(root).finally(() => rmSync(root, { recursive: true }));
  if (run > 0) seconds.push(Number(taken.toFixed(1)));
}
const median = seconds.toSorted((a, b) => a - b)[Math.floor(RUNS / 2)];
console.log(`From new to the first answer: median ${median} s, of ${seconds.join(", ")}`);
process.exitCode = Math.max(...seconds) < TARGET_SECONDS ? 0 : 1;
