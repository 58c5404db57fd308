import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import postgres, { type Sql } from "postgres";
import { type Binaries, prepareBinaries } from "../../packages/stores/db/embedded/binaries.ts";
import { chooseLauncher, run } from "../../packages/stores/db/embedded/launcher.ts";
import { readPostmaster } from "../../packages/stores/db/embedded/postmaster.ts";
import { freePort } from "../redis-server.fixture.ts";
import { until } from "./until.fixture.ts";

const DEBIAN = "/usr/lib/postgresql";

/** The oldest supported version that is installed, or else the embedded one. */
function binaries(scratch: string): Binaries {
  const major = (existsSync(DEBIAN) ? readdirSync(DEBIAN) : [])
    .sort()
    .find((each) => Number(each) >= 15 && existsSync(join(DEBIAN, each, "bin/initdb")));
  return major ? { home: join(DEBIAN, major), major } : prepareBinaries(scratch);
}

/** A Postgres of the suite's own, which it may crash, freeze, and start again on the same port and files. */
export class PostgresServer implements AsyncDisposable {
  readonly #port = freePort();
  readonly url: string = `postgres://postgres@127.0.0.1:${this.#port}/postgres`;
  /** For looking at what the nodes did. */
  readonly sql: Sql = postgres(this.url, { max: 2, backoff: () => 0.05, onnotice() {} });
  readonly #dir = mkdtempSync(join(tmpdir(), "nuncio-postgres-"));
  readonly #data = join(this.#dir, "data");
  #command: string[] = [];
  #process: Bun.Subprocess | undefined;
  #frozen: number[] = [];

  /** `prepare` may change the data folder before the first start. */
  async create(prepare?: (data: string) => Promise<void>): Promise<void> {
    const launcher = await chooseLauncher(binaries(this.#dir), this.#dir);
    mkdirSync(this.#data, { mode: 0o700 });
    launcher.own(this.#dir);
    const flags = ["--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-sync"];
    const { ok, errors } = await run(launcher.command("initdb", "-D", this.#data, ...flags));
    if (!ok) throw new Error(`initdb failed: ${errors}`);
    await prepare?.(this.#data);
    // So that files which root has added get their owner too.
    if (process.geteuid?.() === 0) await Bun.$`chown -R --reference=${this.#data} ${this.#data}`;
    this.#command = launcher.command(
      "postgres",
      "-D",
      this.#data,
      "-h",
      "127.0.0.1",
      "-k",
      "",
      "-p",
      `${this.#port}`,
    );
    await this.start();
  }

  /** Call it from the `prepare` of `primary`, whose files are consistent until its first start. */
  createAsStandbyOf(primary: PostgresServer): Promise<void> {
    return this.create(async (data) => {
      cpSync(primary.#data, data, { recursive: true });
      writeFileSync(join(data, "standby.signal"), "");
      const settings = `primary_conninfo = '${primary.url}'\nwal_retrieve_retry_interval = 100\n`;
      appendFileSync(join(data, "postgresql.conf"), settings);
    });
  }

  async start(): Promise<void> {
    const process = Bun.spawn(this.#command, { cwd: "/", stdio: ["ignore", "ignore", "ignore"] });
    this.#process = process;
    await until("Postgres is ready", () => {
      const postmaster = readPostmaster(this.#data);
      return postmaster?.pid === process.pid && postmaster.ready;
    });
  }

  /** A session apart, whose locks end with it. */
  connect(): Sql {
    return postgres(this.url, { max: 1, onnotice() {} });
  }

  /** Unless it stops cleanly, nothing is written out, so the next start recovers as from a crash. */
  async stop(how?: "cleanly"): Promise<void> {
    this.#process?.kill(how ? "SIGINT" : "SIGQUIT");
    await this.#process?.exited;
  }

  /** Each backend is a process of its own. The postmaster is stopped first, so that none is added meanwhile. */
  async freeze(): Promise<void> {
    using sql = await this.sql.reserve();
    const suspend = (pid: number): void => {
      if (signal(pid, "SIGSTOP")) this.#frozen.push(pid);
    };
    if (this.#process) suspend(this.#process.pid);
    for (const { pid } of await sql<{ pid: number }[]>`select pid from pg_stat_activity`) suspend(pid);
  }

  /** `kill -9` for the postmaster and every backend. They are frozen first, so that none can react to another's end. */
  async kill(): Promise<void> {
    await this.freeze();
    for (const pid of this.#frozen.splice(0)) signal(pid, "SIGKILL");
    await this.#process?.exited;
  }

  thaw(): void {
    for (const pid of this.#frozen.splice(0)) signal(pid, "SIGCONT");
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.thaw();
    await this.sql.end({ timeout: 0 });
    // A killed server leaves its shared memory behind, and only the next start removes it.
    if (this.#process?.signalCode === "SIGKILL") await this.start();
    await this.stop();
    rmSync(this.#dir, { recursive: true, force: true });
  }
}

/** A backend may have ended since it was listed. */
function signal(pid: number, name: NodeJS.Signals): boolean {
  try {
    return process.kill(pid, name);
  } catch {
    return false;
  }
}
