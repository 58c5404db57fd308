// Times `nuncio dev` from a save to the new answer on a copy of the example, and looks for leaks.
// Usage: bun bench/reload.ts [milliseconds between an answer and the next save]
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const RELOADS = 50;
const pause = Number(process.argv[2] ?? 1000);
const repository = join(import.meta.dirname, "..");
const root = mkdtempSync(join(tmpdir(), "nuncio-reload-"));

cpSync(join(repository, "example"), root, { recursive: true, filter: (path) => !path.endsWith(".nuncio") });
mkdirSync(join(root, "node_modules"));
symlinkSync(repository, join(root, "node_modules/nuncio"));
for (const name of ["zod", "drizzle-orm", "drizzle-zod"]) {
  symlinkSync(join(repository, "node_modules", name), join(root, "node_modules", name));
}

function save(version: number): void {
  const code = `import { sql } from "drizzle-orm";
    import { api } from "nuncio";
    export class Probe {
      name = "probe";
      web = { route: "/probe", method: "GET" };
      async run() {
        const rows = await api.db.db.execute(sql\`select backend_start from pg_stat_activity where backend_type = 'client backend'\`);
        const older = rows.filter((row) => new Date(row.backend_start) < loadedAt);
        return { version: ${version}, connections: rows.length, older: older.length };
      }
    }
    const loadedAt = new Date();`;
  writeFileSync(join(root, "actions/probe.ts"), code);
}

function listen(port: number): number {
  using listener = Bun.listen({ hostname: "127.0.0.1", port, socket: { data() {} } });
  return listener.port;
}

async function answer(version: number): Promise<{ connections: number; older: number }> {
  for (const deadline = performance.now() + 30_000; performance.now() < deadline; await Bun.sleep(5)) {
    const body = await fetch(`http://127.0.0.1:${port}/api/probe`)
      .then(async (response) => JSON.parse(await response.text()))
      .catch(() => undefined);
    if (body?.version === version) return body;
  }
  throw new Error(`Version ${version} never answered.`);
}

async function children(): Promise<number> {
  const lines = (await Bun.$`ps -A -ww -o args=`.text()).split("\n");
  return lines.filter((line) => line.includes(`--child --root ${root}`)).length;
}

const port = listen(0);
save(0);
const dev = Bun.spawn([process.execPath, join(repository, "packages/cli/bin.js"), "dev"], {
  cwd: root,
  env: { PATH: process.env["PATH"], PORT: String(port) },
  stdio: ["ignore", "ignore", "ignore"],
});
try {
  const first = await answer(0);
  const times: number[] = [];
  for (let version = 1; version <= RELOADS; version++) {
    await Bun.sleep(pause);
    const savedAt = performance.now();
    save(version);
    await answer(version);
    times.push(Math.round(performance.now() - savedAt));
  }
  await Bun.sleep(1000);
  const last = await answer(RELOADS);
  const running = await children();
  dev.kill();
  await dev.exited;

  times.sort((a, b) => a - b);
  console.log(`${RELOADS} reloads, ${pause} ms apart: from save to answer`);
  console.log(
    `  median ${times[RELOADS / 2]} ms, 90% ${times[RELOADS * 0.9 - 1]} ms, slowest ${times.at(-1)} ms`,
  );
  console.log(`Database connections: ${first.connections} at first, ${last.connections} at the end`);
  const leaks = {
    "connections of earlier processes": last.older,
    "processes besides the app and its spare": Math.max(0, running - 2),
    "processes after the stop": await children(),
    "ports after the stop": await Promise.try(listen, port).then(
      () => 0,
      () => 1,
    ),
    "Postgres servers after the stop": Number(existsSync(join(root, ".nuncio/postgres/postmaster.pid"))),
  };
  for (const [what, count] of Object.entries(leaks)) console.log(`Leaked ${what}: ${count}`);
  if (Object.values(leaks).some((count) => count > 0)) process.exitCode = 1;
} finally {
  dev.kill();
  await dev.exited;
  rmSync(root, { recursive: true, force: true });
}
