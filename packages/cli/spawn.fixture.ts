import { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { temporaryFolder } from "../../tests/temporary-folder.fixture.ts";

export const REPOSITORY: string = join(import.meta.dirname, "../..");
export const BIN: string = join(import.meta.dirname, "bin.js");
export const FIXTURE: string = join(REPOSITORY, "tests/fixtures/cli");

type Env = Record<string, string | undefined>;

/** None of the test run's own settings, so that each test says what its process gets. */
export function environment(env: Env = {}): Env {
  return { PATH: process.env["PATH"], HOME: process.env["HOME"], PORT: "0", ...env };
}

export interface SpawnOptions {
  cwd?: string;
  env?: Env;
  stdin?: string | Uint8Array;
}

/** A running process, with what it has written so far. */
export class Spawned {
  stdout = "";
  stderr = "";
  readonly process: Bun.Subprocess<Blob, "pipe", "pipe">;
  readonly ended: Promise<this>;

  constructor(command: string[], { cwd = FIXTURE, env, stdin = "" }: SpawnOptions = {}) {
    this.process = Bun.spawn(command, {
      cwd,
      env: environment(env),
      stdin: new Blob([stdin]),
      stderr: "pipe",
    });
    this.ended = Promise.all([this.process.exited, this.#collect("stdout"), this.#collect("stderr")]).then(
      () => this,
    );
    onTestFinished(async () => {
      this.process.kill();
      await this.process.exited;
    });
  }

  async #collect(name: "stdout" | "stderr"): Promise<void> {
    const decoder = new TextDecoder();
    for await (const bytes of this.process[name]) this[name] += decoder.decode(bytes, { stream: true });
  }

  get code(): number | null {
    return this.process.exitCode;
  }

  /** The result of a command that must have succeeded. */
  get json(): unknown {
    expect(this.code, this.stderr).toBe(0);
    return JSON.parse(this.stdout);
  }

  get error(): unknown {
    return JSON.parse(this.stderr.trimEnd().split("\n").at(-1) ?? "").error;
  }

  async says(text: string): Promise<void> {
    await expect.poll(() => this.stdout + this.stderr).toContain(text);
  }
}

export function spawnNuncio(args: string[], options?: SpawnOptions): Spawned {
  return new Spawned([process.execPath, BIN, ...args], options);
}

export function nuncio(args: string[], options?: SpawnOptions): Promise<Spawned> {
  return spawnNuncio(args, options).ended;
}

export async function startServer(
  options?: SpawnOptions,
  flags: string[] = [],
): Promise<{ server: Spawned; url: string }> {
  const server = spawnNuncio(["start", ...flags], options);
  await server.says("Try:");
  return { server, url: /listening on (\S+)/.exec(server.stderr)?.[1] ?? "" };
}

/** A copy of a fixture with these files added, in a folder of its own that has no database yet. */
export function copyOf(fixture: string | undefined, files: Record<string, string | Uint8Array> = {}): string {
  const root = temporaryFolder();
  if (fixture) {
    const filter = (path: string): boolean => !path.endsWith(".nuncio");
    cpSync(join(REPOSITORY, "tests/fixtures", fixture), root, { recursive: true, filter });
  }
  mkdirSync(join(root, "node_modules"));
  symlinkSync(REPOSITORY, join(root, "node_modules/nuncio"));
  for (const name of ["zod", "drizzle-orm"]) {
    symlinkSync(join(REPOSITORY, "node_modules", name), join(root, "node_modules", name));
  }
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  }
  return root;
}

/** Each start notes its port. Postgres makes its pid file then, and removes it when it is stopped properly. */
export function postgresOf(root: string): "never started" | "running" | "stopped" {
  const find = (name: string): string | undefined => {
    const state = join(root, ".nuncio");
    return existsSync(state) ? [...new Bun.Glob(`*/${name}`).scanSync({ cwd: state })][0] : undefined;
  };
  if (find("postmaster.pid")) return "running";
  return find("nuncio.port") ? "stopped" : "never started";
}
