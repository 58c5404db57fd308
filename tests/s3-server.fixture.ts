import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { AwsClient } from "aws4fetch";

const CREDENTIALS = { accessKeyId: "test-access-key", secretAccessKey: "test/secret+key" };
const BUCKET = "nuncio";
const SERVICES = ["master", "volume", "filer", "s3"];

/** SeaweedFS on free loopback ports, with one empty bucket. */
export class S3Server implements AsyncDisposable {
  readonly #dir = mkdtempSync(join(tmpdir(), "nuncio-s3-"));
  readonly #client = new AwsClient({ ...CREDENTIALS, service: "s3", region: "us-east-1", retries: 0 });
  readonly #process: Bun.Subprocess;
  readonly #ports = freePorts(SERVICES.flatMap((name) => [`${name}.port`, `${name}.port.grpc`]));
  readonly #endpoint = `http://127.0.0.1:${this.#ports["s3.port"]}`;

  private constructor() {
    const dir = this.#dir;
    const identity = {
      name: "test",
      credentials: [{ accessKey: CREDENTIALS.accessKeyId, secretKey: CREDENTIALS.secretAccessKey }],
      actions: ["Admin", "Read", "Write", "List"],
    };
    writeFileSync(join(dir, "s3.json"), JSON.stringify({ identities: [identity] }));
    const flags = {
      ...this.#ports,
      dir,
      ip: "127.0.0.1",
      "ip.bind": "127.0.0.1",
      "master.telemetry": false,
      // A lone master need not wait for an election.
      "master.peers": "none",
      "master.volumeSizeLimitMB": 2000,
      "volume.max": 30,
      "volume.minFreeSpace": 0,
      "filer.localSocket": join(dir, "filer.sock"),
      s3: true,
      "s3.config": join(dir, "s3.json"),
      "s3.localSocket": join(dir, "s3.sock"),
      "s3.port.iceberg": 0,
    };
    this.#process = Bun.spawn(
      [
        "weed",
        `-logdir=${dir}`,
        "server",
        ...Object.entries(flags).map(([name, value]) => `-${name}=${value}`),
      ],
      {
        cwd: dir,
        env: { PATH: process.env["PATH"], HOME: dir, TMPDIR: dir },
        stdio: ["ignore", "ignore", Bun.file(join(dir, "log"))],
      },
    );
  }

  static async open(): Promise<S3Server> {
    const server = new S3Server();
    const put = async (path: string): Promise<boolean | undefined> =>
      (await server.#fetch(path, { method: "PUT", body: path && "ready" }).catch(() => undefined))?.ok;
    const deadline = Date.now() + 120_000;
    for (const path of ["", "/ready"]) {
      while (!(await put(path))) {
        if (server.#process.exitCode !== null || Date.now() > deadline) {
          const log = await Bun.file(join(server.#dir, "log")).text();
          await server[Symbol.asyncDispose]();
          throw new Error(`SeaweedFS did not start:\n${log}`);
        }
        await Bun.sleep(50);
      }
    }
    return server;
  }

  /** A value for FILES_URL. */
  url(prefix: string, secret: string = CREDENTIALS.secretAccessKey): string {
    return `s3://${CREDENTIALS.accessKeyId}:${encodeURIComponent(secret)}@${BUCKET}/${prefix}?endpoint=${this.#endpoint}`;
  }

  /** The objects under a prefix, and the multipart uploads that are still open. */
  async keys(prefix: string): Promise<string[]> {
    const pages = ["list-type=2", "uploads"].map(async (kind) =>
      (await this.#fetch(`?${kind}&prefix=${prefix}/`)).text(),
    );
    const found = (await Promise.all(pages)).join().matchAll(/<Key>([^<]*)</g);
    return [...found].map(([, key = ""]) => key.slice(prefix.length + 1));
  }

  #fetch(path: string, init?: RequestInit): Promise<Response> {
    return this.#client.fetch(`${this.#endpoint}/${BUCKET}${path}`, init);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#process.kill("SIGKILL");
    await this.#process.exited;
    rmSync(this.#dir, { recursive: true, force: true });
    // It has no flag for where these go.
    for (const name of SERVICES)
      rmSync(`/tmp/seaweedfs-${name}-grpc-${this.#ports[`${name}.port.grpc`]}.sock`, { force: true });
  }
}

/** All are held at once, so that no two are the same. */
function freePorts(names: string[]): Record<string, number> {
  const listeners = names.map(() => Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } }));
  const ports = Object.fromEntries(listeners.map(({ port }, index) => [names[index], port]));
  for (const listener of listeners) listener.stop(true);
  return ports;
}
