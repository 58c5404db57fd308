import { join } from "node:path";
import { $ } from "bun";
import { expect } from "vitest";
import { copyOf, Spawned } from "../packages/cli/spawn.fixture.ts";
import { blocksOf } from "./manual.fixture.ts";
import { packed } from "./packed.fixture.ts";

const env = { ...process.env, NODE_ENV: undefined, DATABASE_URL: undefined, REDIS_URL: undefined, PORT: "0" };

const STARTS_SERVER = /\bbun (run dev|dist\/app\.js start)\n$/;
const RESTARTS_DEV_SERVER = /^bun (add|nuncio db generate) |^\/\/ \S+(?<!\.test)\.ts$/m;

/**
 * Does what a page tells its reader to do, starting in a clone of the repository. It saves each `ts` block and runs
 * each `sh` block. Any other block is an output. In JSON, "…" matches any string.
 * Returns the number of outputs that it compared.
 */
export async function followPage(page: string): Promise<number> {
  const clone = join(copyOf(undefined), "nuncio");
  await $`git clone ${(await packed()).gitUrl.replace("git+", "")} ${clone}`.quiet();
  const reader = new Reader(clone);
  let outputs = 0;
  for (const { language, code } of blocksOf(page)) {
    if (language === "ts" || language === "sh") {
      await reader.follow(language, code);
    } else {
      await reader.compare(language, code);
      outputs++;
    }
  }
  return outputs;
}

/** A reader's terminals: one for the server, one for a stream of events, and one for the other commands. */
class Reader {
  #cwd: string;
  #host = "";
  #server: Spawned | undefined;
  #stream: Spawned | undefined;
  #lastCommand: Spawned | undefined;

  constructor(cwd: string) {
    this.#cwd = cwd;
  }

  async follow(language: "ts" | "sh", code: string): Promise<void> {
    const server = this.#server;
    const logged = server?.stderr.length;
    if (language === "ts") await Bun.write(join(this.#cwd, /^\/\/ (\S+)/.exec(code)?.[1] ?? ""), code);
    else if (STARTS_SERVER.test(code)) await this.#startServer(code);
    else if (code.startsWith("curl -N ")) await this.#startStream(code);
    else await this.#run(code);

    if (server && RESTARTS_DEV_SERVER.test(code)) {
      await expect.poll(() => server.stderr.slice(logged)).toMatch(/ changed\.\n.*Reloaded in \d+ ms\.\n$/s);
    }
  }

  async compare(language: string, shown: string): Promise<void> {
    const { stdout = "", stderr = "" } = this.#lastCommand ?? {};
    if (language === "json") {
      const expected = JSON.parse(shown, (_, value) => (value === "…" ? expect.any(String) : value));
      expect(JSON.parse(stdout)).toEqual(expected);
    } else if (shown.startsWith("data:")) {
      // A lone colon is a keep-alive, which comes whenever the stream is idle.
      await expect.poll(() => this.#stream?.stdout.replace(/^:\n\n/gm, "")).toBe(`${shown}\n`);
    } else {
      expect(stdout + stderr).toContain(shown);
    }
  }

  async #startServer(command: string): Promise<void> {
    this.#server?.process.kill();
    await this.#server?.ended;
    const server = this.#spawn(`exec ${command}`);
    await server.says("Try:");
    this.#host = /listening on http:\/\/(\S+)/.exec(server.stderr)?.[1] ?? "";
    this.#server = server;
  }

  async #startStream(command: string): Promise<void> {
    this.#stream = this.#spawn(`exec ${command}`);
    await this.#stream.says("data:");
  }

  async #run(script: string): Promise<void> {
    this.#lastCommand = await this.#spawn(script).ended;
    const { code, stdout, stderr } = this.#lastCommand;
    expect(code, script + stdout + stderr).toBe(0);
    this.#cwd = join(this.#cwd, /^cd (.+)/m.exec(script)?.[1] ?? ".");
  }

  #spawn(script: string): Spawned {
    return new Spawned(["sh", "-ec", script.replaceAll("localhost:8080", this.#host)], {
      cwd: this.#cwd,
      env,
    });
  }
}
