import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { expect, onTestFinished } from "vitest";
import { freePort, RedisServer } from "../../../../../tests/redis-server.fixture.ts";
import { temporaryFolder } from "../../../../../tests/temporary-folder.fixture.ts";

export async function serverWith(...flags: string[]): Promise<RedisServer> {
  const server = await RedisServer.open(...flags);
  onTestFinished(() => server[Symbol.asyncDispose]());
  return server;
}

/** Sends one command, as the default user. */
export async function send(port: number, command: string, password = ""): Promise<unknown> {
  const client = new Redis({ host: "127.0.0.1", port, password, retryStrategy: () => null });
  client.on("error", () => {});
  const [name = "", ...values] = command.split(" ");
  return client.call(name, ...values).finally(() => client.disconnect());
}

export interface Certificates {
  ca: string;
  cert: string;
  key: string;
  /** For redis-server, which then asks each client for a certificate too. */
  flags: string[];
}

/** A private CA, and one certificate from it for 127.0.0.1. */
export function makeCertificates(): Certificates {
  const dir = temporaryFolder();
  const [ca, cert, key] = [join(dir, "ca.crt"), join(dir, "redis.crt"), join(dir, "redis.key")];
  const issue = (options: string): void => {
    const command = `openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 ${options}`;
    const { success, stderr } = Bun.spawnSync(command.split(" "), { cwd: dir });
    if (!success) throw new Error(stderr.toString());
  };
  issue("-subj /CN=ca -keyout ca.key -out ca.crt");
  issue(
    "-subj /CN=redis -keyout redis.key -out redis.crt -CA ca.crt -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
  );
  return { ca, cert, key, flags: ["--tls-ca-cert-file", ca, "--tls-cert-file", cert, "--tls-key-file", key] };
}

/** A Sentinel with these lines in its config. */
export async function sentinelWith(
  lines: string[],
  ...flags: string[]
): Promise<{ port: number; process: Bun.Subprocess }> {
  const [dir, port] = [temporaryFolder(), freePort()];
  const [config, log] = [join(dir, "sentinel.conf"), join(dir, "log")];
  writeFileSync(config, ["bind 127.0.0.1", `port ${port}`, `logfile ${log}`, ...lines].join("\n"));
  const process = Bun.spawn(["redis-server", config, "--sentinel", ...flags], { cwd: dir });
  onTestFinished(async () => {
    process.kill("SIGKILL");
    await process.exited;
  });
  await expect.poll(() => Bun.file(log).text()).toContain("+monitor");
  return { port, process };
}
