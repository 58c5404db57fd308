import { chmodSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { untilListening } from "../faults/until.fixture.ts";
import { NGINX } from "../programs.fixture.ts";

/** Starts an nginx on loopback for the current test. `locations` is the content of its `server` block. */
export async function startNginx(port: number, locations: string): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "nuncio-nginx-"));
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (name) => `${name}_temp_path ${name};`,
  );
  const config = [
    "daemon off; master_process off; pid nginx.pid; error_log stderr crit; events {}",
    `http { access_log off; ${temporary.join(" ")} server { listen 127.0.0.1:${port};`,
    locations,
    "} }",
  ];
  chmodSync(folder, 0o755);
  writeFileSync(join(folder, "nginx.conf"), config.join("\n"));
  const server = Bun.spawn([String(NGINX), "-p", folder, "-c", "nginx.conf", "-e", "stderr"]);
  onTestFinished(async () => {
    server.kill("SIGKILL");
    await server.exited;
    rmSync(folder, { recursive: true });
  });
  await untilListening("nginx", port);
}
