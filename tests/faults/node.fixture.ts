import { join } from "node:path";
import { TypedError } from "../../packages/core/index.ts";
import { TestSocket } from "../../packages/testing/socket.ts";
import { until } from "./until.fixture.ts";

const BIN = join(import.meta.dirname, "../../packages/cli/bin.js");
const APP = join(import.meta.dirname, "app");

/** `OK`, an error's type, or `NO_ANSWER` when the connection was refused or broke. */
export type Outcome = string;

export function outcomeOf(call: Promise<unknown>): Promise<Outcome> {
  return call.then(
    () => "OK",
    (error) => (error instanceof TypedError ? error.type : "NO_ANSWER"),
  );
}

/** One place in a cluster, filled by one `nuncio start` after another. */
export class Node {
  url = "";
  /** Whether a load balancer would send it calls. */
  isUp = false;
  process: Bun.Subprocess<"ignore", "ignore", "pipe"> | undefined;
  readonly #env: Record<string, string>;
  readonly #root: string;

  constructor(env: Record<string, string>, root: string = APP) {
    this.#env = env;
    this.#root = root;
  }

  async start(): Promise<void> {
    const child = Bun.spawn([process.execPath, BIN, "start"], {
      cwd: this.#root,
      env: { PATH: process.env["PATH"], PORT: "0", APP_SECRET: "fault-suite-".repeat(4), ...this.#env },
      stdio: ["ignore", "ignore", "pipe"],
    });
    this.process = child;
    let said = "";
    void (async () => {
      for await (const bytes of child.stderr) said += Buffer.from(bytes).toString();
    })();
    await until("a node listens", () => said.includes("Try:") || child.exitCode !== null);
    if (child.exitCode !== null) throw new Error(`A node did not start:\n${said}`);
    this.url = /listening on (\S+)/.exec(said)?.[1] ?? "";
    this.isUp = true;
  }

  get hasExited(): boolean {
    return this.process?.exitCode !== null || this.process.signalCode !== null;
  }

  /** Gives the exit code. */
  async stop(signal: "SIGTERM" | "SIGKILL"): Promise<number | undefined> {
    this.process?.kill(signal);
    const code = await this.process?.exited;
    this.isUp = false;
    return code;
  }

  post(action: string, params: object = {}, headers: Record<string, string> = {}): Promise<Response> {
    return fetch(`${this.url}/api/${action}`, {
      method: "POST",
      headers: { "content-type": "application/json", ...headers },
      body: JSON.stringify(params),
    });
  }

  async call(action: string, params?: object, headers?: Record<string, string>): Promise<Outcome> {
    try {
      const response = await this.post(action, params, headers);
      const text = await response.text();
      return response.ok ? "OK" : JSON.parse(text).error.type;
    } catch {
      return "NO_ANSWER";
    }
  }

  isReady(): Promise<boolean> {
    return fetch(`${this.url}/readyz`).then(
      ({ ok }) => ok,
      () => false,
    );
  }

  socket(headers: Record<string, string> = {}): Promise<TestSocket> {
    return TestSocket.open(this.url, headers);
  }
}
