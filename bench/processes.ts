// Reports how `nuncio start --processes` spreads requests, and the memory of each process. It does not measure speed.
// Usage, on Linux: bun bench/processes.ts [processes]
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const REQUESTS = 4000;
const CALLERS = 32;
const root = mkdtempSync(join(tmpdir(), "nuncio-processes-"));
mkdirSync(join(root, "actions"));
writeFileSync(
  join(root, "actions/pid.ts"),
  'export class Pid { name = "pid"; web = { route: "/pid", method: "GET" }; run() { return process.pid; } }',
);

async function urlIn(stderr: ReadableStream<Uint8Array>): Promise<string> {
  let text = "";
  for await (const bytes of stderr.values({ preventCancel: true })) {
    text += Buffer.from(bytes);
    const url = /listening on (\S+)\n/.exec(text)?.[1];
    if (url) return url;
  }
  throw new Error(`The app did not start: ${text}`);
}

/** The number of requests that each process answered, by its id. */
async function spread(url: string, keepalive: boolean): Promise<Map<number, number>> {
  const counts = new Map<number, number>();
  const call = async (): Promise<void> => {
    for (let sent = 0; sent < REQUESTS / CALLERS; sent++) {
      const pid = Number(await (await fetch(`${url}/api/pid`, { keepalive })).text());
      counts.set(pid, (counts.get(pid) ?? 0) + 1);
    }
  };
  await Promise.all(Array.from({ length: CALLERS }, call));
  return counts;
}

/** RSS counts the pages that processes share in each of them. PSS divides those among them. */
function memoryOf(pid: number): Record<string, number> {
  const text = readFileSync(`/proc/${pid}/smaps_rollup`, "utf8");
  const megabytes = (field: string): number =>
    Math.round(Number(new RegExp(`^${field}: +(\\d+)`, "m").exec(text)?.[1]) / 1024);
  return { "RSS, MB": megabytes("Rss"), "PSS, MB": megabytes("Pss") };
}

const bin = join(import.meta.dirname, "../packages/cli/bin.js");
const server = Bun.spawn([process.execPath, bin, "start", "--processes", process.argv[2] ?? "4"], {
  cwd: root,
  env: { PATH: process.env["PATH"], HOST: "127.0.0.1", PORT: "0" },
  stdio: ["ignore", "ignore", "pipe"],
});
try {
  const url = await urlIn(server.stderr);
  const fresh = await spread(url, false);
  const kept = await spread(url, true);
  const rows = [...fresh].map(([pid, count], index) => [
    `process ${index + 1}`,
    { "a connection each": count, [`${CALLERS} kept connections`]: kept.get(pid) ?? 0, ...memoryOf(pid) },
  ]);
  console.table({ ...Object.fromEntries(rows), supervisor: memoryOf(server.pid) });
} finally {
  server.kill();
  await server.exited;
  rmSync(root, { recursive: true, force: true });
}
