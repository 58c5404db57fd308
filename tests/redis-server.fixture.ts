import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export function freePort(): number {
  const listener = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
  listener.stop(true);
  return listener.port;
}

/** A redis-server of a test's own, which it may kill and start again on the same port and files. */
export class RedisServer implements AsyncDisposable {
  readonly port: number = freePort();
  readonly url: string = `redis://127.0.0.1:${this.port}`;
  readonly #dir = mkdtempSync(join(tmpdir(), "nuncio-redis-"));
  readonly #flags: string[];
  process: Bun.Subprocess<"ignore", "ignore", "ignore"> | undefined;

  private constructor(flags: string[]) {
    this.#flags = flags;
  }

  static async open(...flags: string[]): Promise<RedisServer> {
    const server = new RedisServer(flags);
    await server.start();
    return server;
  }

  async start(): Promise<void> {
    const log = join(this.#dir, `${crypto.randomUUID()}.log`);
    const place = ["--bind", "127.0.0.1", "--port", `${this.port}`, "--dir", this.#dir, "--logfile", log];
    const process = Bun.spawn(["redis-server", ...place, "--save", "", ...this.#flags], {
      stdio: ["ignore", "ignore", "ignore"],
    });
    this.process = process;
    const logged = (): Promise<string> =>
      Bun.file(log)
        .text()
        .catch(() => "");
    while (!(await logged()).includes("Ready to accept")) {
      if (process.exitCode !== null) throw new Error(`redis-server did not start:\n${await logged()}`);
      await Bun.sleep(10);
    }
  }

  async stop(signal: NodeJS.Signals = "SIGKILL"): Promise<void> {
    this.process?.kill(signal);
    await this.process?.exited;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
    rmSync(this.#dir, { recursive: true, force: true });
  }
}
