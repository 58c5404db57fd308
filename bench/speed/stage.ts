import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { joinEmbedded, openPool } from "../../packages/stores/db/index.ts";
import { Pinned, type PinnedOptions } from "./pinned.ts";

export const BUN = process.execPath;
export const speedPath = (path: string): string => join(import.meta.dirname, path);
export const APP_SECRET = Buffer.from(crypto.getRandomValues(new Uint8Array(32))).toString("base64");

const STATE = speedPath(".nuncio");
const FOLDERS_WITH_APPS = ["apps", "jobs", "sockets", "start"];

interface StageOptions {
  /** Where Nuncio and its dependencies come from: this checkout unless set. */
  checkout?: string;
  /** For each process of Nuncio's. */
  bunFlags?: string[];
}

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
  readonly #children = new AsyncDisposableStack();
  #isPostgresPinned = false;
  #postgres: Promise<string> | undefined;
  #cleared: Promise<void> | undefined;

  readonly #checkout: string;
  readonly #parent: Stage | undefined;
  /** The command `nuncio`. */
  readonly cli: string[];

  constructor({ checkout = speedPath("../.."), bunFlags = [] }: StageOptions = {}, parent?: Stage) {
    this.#checkout = checkout;
    this.#parent = parent;
    this.cli = [BUN, ...bunFlags, join(checkout, "packages/cli/bin.js")];
    this.defer(() => rmSync(this.scratch, { recursive: true, force: true }));
  }

  /** A stage that runs Nuncio in another way, and shares this one's Postgres. */
  child(options: StageOptions): Stage {
    const child = new Stage(options, this);
    this.#children.use(child);
    return child;
  }

  /** A path in a copy of the apps, which imports this stage's Nuncio. So any checkout runs the same apps. */
  app(path: string): string {
    const modules = join(this.scratch, "node_modules");
    if (!existsSync(modules)) {
      mkdirSync(modules);
      symlinkSync(this.#checkout, join(modules, "nuncio"));
      for (const name of ["zod", "drizzle-orm"]) {
        symlinkSync(join(this.#checkout, "node_modules", name), join(modules, name));
      }
      for (const name of FOLDERS_WITH_APPS)
        cpSync(speedPath(name), join(this.scratch, name), { recursive: true });
    }
    return join(this.scratch, path);
  }

  /** Starts one of the servers that Nuncio is compared with. */
  peer(file: string, options?: PinnedOptions): Promise<Server> {
    return this.serve([BUN, speedPath(file)], options);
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
    return this.serve([...this.cli, "start"], { ...options, cwd: root, env });
  }

  /** The URL of a new, empty database. Postgres is held to no core until `pinPostgres`. */
  async database(): Promise<string> {
    if (this.#parent) return this.#parent.database();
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
    if (this.#parent) return this.#parent.pinPostgres(core);
    if (this.#isPostgresPinned) return;
    this.#isPostgresPinned = true;
    const pid = Number.parseInt(readFileSync(join(STATE, "postgres/postmaster.pid"), "utf8"), 10);
    const mask = (await Bun.$`taskset -p ${pid}`.text()).trim().split(" ").at(-1);
    await Bun.$`taskset -pc ${core} ${pid}`.quiet();
    this.defer(() => Bun.$`taskset -p ${mask} ${pid}`.quiet());
  }

  [Symbol.asyncDispose](): Promise<void> {
    // An interrupt and the end of the row may both ask, and both must wait.
    this.#cleared ??= this.#children.disposeAsync().finally(() => this.#stack.disposeAsync());
    return this.#cleared;
  }
}
