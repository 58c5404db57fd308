import { chmodSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { untilListening } from "../faults/until.fixture.ts";
import { PGBOUNCER } from "../programs.fixture.ts";
import { freePort } from "../redis-server.fixture.ts";

/** Starts a PgBouncer in front of a database for the current test, and returns the URL that leads through it. */
export async function throughPgBouncer(
  databaseUrl: string,
  mode: "transaction" | "session",
  size: number,
): Promise<string> {
  const url = new URL(databaseUrl);
  const [folder, port] = [mkdtempSync(join(tmpdir(), "nuncio-pgbouncer-")), freePort()];
  const password = url.password && `password=${url.password}`;
  const config = [
    "[databases]",
    `* = host=${url.hostname} port=${url.port} user=${url.username} ${password}`,
    "[pgbouncer]",
    ...["listen_addr = 127.0.0.1", `listen_port = ${port}`, "unix_socket_dir =", "auth_type = any"],
    ...[`pool_mode = ${mode}`, `default_pool_size = ${size}`],
  ];
  chmodSync(folder, 0o755);
  writeFileSync(join(folder, "pgbouncer.ini"), config.join("\n"));
  const asUser = process.geteuid?.() === 0 ? ["-u", "nobody"] : [];
  const server = Bun.spawn([String(PGBOUNCER), ...asUser, join(folder, "pgbouncer.ini")], {
    stderr: "ignore",
  });
  onTestFinished(async () => {
    server.kill("SIGKILL");
    await server.exited;
    rmSync(folder, { recursive: true });
  });
  await untilListening("PgBouncer", port);
  return Object.assign(url, { port }).href;
}
