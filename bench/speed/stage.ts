import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { joinEmbedded, openPool } from "../../packages/stores/db/index.ts";
import { Pinned, type PinnedOptions } from "./pinned.ts";

export const BUN = process.execPath;
export const NUNCIO = [BUN, join(import.meta.dirname, "../../packages/cli/bin.js")];
export const APP_SECRET = Buffer.from(crypto.getRandomValues(new Uint8Array(32))).toString("base64");

const STATE = join(import.meta.dirname, ".nuncio");

export interface Server {
  process: Pinned;
  url: string;
  /** From the spawn until it listened. */
  startMs: number;
}

/** What a row is handed. All that it starts or makes here is stopped and removed after the row. */
export class Stage {
  /** An empty folder. */
  readonly scratch = mkdtempSync(join(tmpdir(), "nuncio-speed-"));
  readonly #stack = new AsyncDisposableStack();
  #postgres: Promise<string> | undefined;
  #cleared: Promise<void> | undefined;

  constructor() {
    this.defer(() => rmSync(this.scratch, { recursive: true, force: true }));
  }

  defer(cleanUp: () => unknown): void {
    this.#stack.defer(async () => void (await cleanUp()));
  }

  spawn(command: string[], options?: PinnedOptions): Pinned {
    if (this.#cleared) throw new Error("The run was interrupted.");
    return this.#stack.use(new Pinned(command, options));
  }

  /** Starts a server that takes HOST and PORT, and writes "listening on URL" to standard error. */
  async serve(command: string[], options: PinnedOptions = {}): Promise<Server> {
    const process = this.spawn(command, {
      ...options,
      env: { HOST: "127.0.0.1", PORT: "0", ...options.env },
    });
    const { text, ms } = await process.said(/listening on (http\S+)\s/);
    return { process, url: text.replace(/\/$/, ""), startMs: ms };
  }

  /** `nuncio start` in an app's folder: logs off and a new database, unless `env` says otherwise. */
  async nuncio(root: string, options: PinnedOptions = {}): Promise<Server> {
    const DATABASE_URL = options.env?.["DATABASE_URL"] ?? (await this.database());
    const env = { APP_SECRET, LOG_LEVEL: "silent", DATABASE_URL, ...options.env };
    return this.serve([...NUNCIO, "start"], { ...options, cwd: root, env });
  }

  /** The URL of a new, empty database. Postgres is held to no core until `pinPostgres`. */
  async database(): Promise<string> {
    this.#postgres ??= joinEmbedded(STATE).then(({ url, leave }) => {
      this.defer(leave);
      return url;
    });
    const url = new URL(await this.#postgres);
    const name = `speed_${crypto.randomUUID().slice(0, 8)}`;
    const admin = openPool(url.href, { max: 1 });
    this.defer(() => admin.end());
    await admin.unsafe(`create database ${name}`);
    this.defer(() => admin.unsafe(`drop database ${name} with (force)`));
    url.pathname = `/${name}`;
    return url.href;
  }

  /** Holds to one core the Postgres connections that are opened from now on. It comes after `database`. */
  async pinPostgres(core: number): Promise<void> {
    const pid = Number.parseInt(readFileSync(join(STATE, "postgres/postmaster.pid"), "utf8"), 10);
    const mask = (await Bun.$`taskset -p ${pid}`.text()).trim().split(" ").at(-1);
    await Bun.$`taskset -pc ${core} ${pid}`.quiet();
    this.defer(() => Bun.$`taskset -p ${mask} ${pid}`.quiet());
  }

  [Symbol.asyncDispose](): Promise<void> {
    // An interrupt and the end of the row may both ask, and both must wait.
    this.#cleared ??= this.#stack.disposeAsync();
    return this.#cleared;
  }
}
