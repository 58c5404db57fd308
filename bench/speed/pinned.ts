import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import type { Subprocess } from "bun";
import { cpuMicrosOf } from "./cpu-clock.ts";

/** The first two cores that this process may use: one for what is measured, one for the load. */
export const [SERVER_CORE, LOAD_CORE] = twoCores();

function twoCores(): [number, number] {
  const list = /Cpus_allowed_list:\s*(\S+)/.exec(readFileSync("/proc/self/status", "utf8"))?.[1] ?? "";
  const [first, second] = list.split(",").flatMap((range) => {
    const [from = 0, to = from] = range.split("-").map(Number);
    return from === to ? [from] : [from, from + 1];
  });
  // A load generator that is pinned itself may import this file.
  return [first ?? 0, second ?? first ?? 0];
}

/** The command, held to one core. `taskset` execs it, so the process id is the command's own. */
export function onCore(core: number, command: string[]): string[] {
  return ["taskset", "-c", String(core), ...command];
}

export interface PinnedOptions {
  core?: number;
  cwd?: string;
  /** All that the process gets besides PATH, HOME and NODE_ENV=production. */
  env?: Record<string, string>;
  /** A file that standard output is appended to. Without one it is dropped. */
  stdout?: string;
}

/** So that no setting of the person who runs the benchmark reaches a contender. */
export function cleanEnv(env: Record<string, string> = {}): Record<string, string | undefined> {
  return { PATH: process.env["PATH"], HOME: process.env["HOME"], NODE_ENV: "production", ...env };
}

const START_PATIENCE_MS = 60_000;

/** A process on one core, and what /proc says of it. */
export class Pinned {
  readonly #child: Subprocess<"ignore", "ignore" | number, "pipe">;
  readonly #name: string;
  readonly #began = performance.now();
  #errors = "";
  #onErrors = (): void => {};
  readonly #drained: Promise<void>;

  constructor(command: string[], { core = SERVER_CORE, cwd, env, stdout }: PinnedOptions = {}) {
    this.#name = command.join(" ");
    const fd = stdout === undefined ? undefined : openSync(stdout, "a");
    this.#child = Bun.spawn(onCore(core, command), {
      cwd: cwd ?? import.meta.dirname,
      env: cleanEnv(env),
      stdio: ["ignore", fd ?? "ignore", "pipe"],
    });
    if (fd !== undefined) closeSync(fd);
    this.#drained = this.#drain();
  }

  get pid(): number {
    return this.#child.pid;
  }

  /** Waits for standard error to match. Gives the first group, and the time since the process began. */
  said(pattern: RegExp): Promise<{ text: string; ms: number }> {
    const { promise, resolve, reject } = Promise.withResolvers<{ text: string; ms: number }>();
    const fail = (): void => reject(new Error(`${this.#name} never said ${pattern}:\n${this.#errors}`));
    const timer = setTimeout(fail, START_PATIENCE_MS);
    this.#onErrors = () => {
      const match = pattern.exec(this.#errors);
      if (match) resolve({ text: match[1] ?? match[0], ms: performance.now() - this.#began });
    };
    this.#onErrors();
    this.#drained.then(fail);
    return promise.finally(() => clearTimeout(timer));
  }

  /** User and kernel time of all its threads so far, in microseconds. */
  cpuMicros(): number {
    return cpuMicrosOf(this.pid);
  }

  /** Resident memory now. */
  megabytes(): number {
    return this.#status("VmRSS");
  }

  /** The most resident memory since the start, or since `resetPeak`. */
  peakMegabytes(): number {
    return this.#status("VmHWM");
  }

  resetPeak(): void {
    writeFileSync(`/proc/${this.pid}/clear_refs`, "5");
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#child.kill();
    const timer = setTimeout(() => this.#child.kill("SIGKILL"), 10_000);
    await this.#child.exited;
    clearTimeout(timer);
  }

  #proc(file: string): string {
    return readFileSync(`/proc/${this.pid}/${file}`, "utf8");
  }

  #status(field: string): number {
    return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(this.#proc("status"))?.[1]) / 1024;
  }

  async #drain(): Promise<void> {
    for await (const bytes of this.#child.stderr) {
      this.#errors = (this.#errors + Buffer.from(bytes).toString()).slice(-20_000);
      this.#onErrors();
    }
  }
}
