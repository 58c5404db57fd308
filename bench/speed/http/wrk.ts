import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { LOAD_CORE, onCore } from "../pinned.ts";
import type { Contender, Sample } from "../row.ts";
import type { Server, Stage } from "../stage.ts";

export interface Ask {
  method: string;
  path: string;
  headers?: Record<string, string>;
  body?: string;
}

export interface Load {
  /** Sent in turn, again and again. */
  asks: Ask[];
  connections?: number;
}

export interface Timed extends Sample {
  requests: number;
  perSecond: number;
}

export interface Loaded extends Contender {
  warmUp(seconds: number): Promise<void>;
  sample(seconds: number): Promise<Timed>;
}

/** The JIT goes by calls and not by time, so a slow server warms up for longer. */
const WARM_AFTER = 40_000;

/** A server under load from wrk. A status from 400 up, or any socket error, fails the run. */
export function loaded(stage: Stage, name: string, server: Server, load: Load): Loaded {
  const script = join(stage.scratch, `${crypto.randomUUID()}.lua`);
  writeFileSync(script, lua(load.asks));
  const options = ["-t1", `-c${load.connections ?? 64}`, "--timeout", "10s", "-s", script];

  async function sample(seconds: number): Promise<Timed> {
    const before = server.process.cpuMicros();
    // wrk counts in whole seconds, but reports on the time that it ran if it is interrupted.
    const command = ["wrk", ...options, `-d${Math.ceil(seconds)}s`, server.url];
    const wrk = Bun.spawn(onCore(LOAD_CORE, command), {
      stderr: "pipe",
      timeout: Math.ceil(seconds * 1000),
      killSignal: "SIGINT",
    });
    const output = (await Promise.all([wrk.stdout.text(), wrk.stderr.text()])).join("");
    const used = server.process.cpuMicros() - before;
    const report = /^report (.*)$/m.exec(output)?.[1] ?? "";
    const [requests, micros = 0, p99 = 0, failures] = report.split(" ").map(Number);
    if (!requests || failures !== 0) throw new Error(`${name} failed under load:\n${output}`);
    return { requests, perSecond: (requests / micros) * 1e6, cpuMicros: used / requests, p99Ms: p99 / 1000 };
  }

  async function warmUp(seconds: number): Promise<void> {
    for (let turn = 0, requests = 0; turn < 3 && requests < WARM_AFTER; turn++) {
      requests += (await sample(seconds)).requests;
    }
  }
  return { name, sample, warmUp };
}

const REPORT = `
function done(summary, latency)
  local e = summary.errors
  local failures = e.connect + e.read + e.write + e.status + e.timeout
  print(string.format("report %d %d %d %d", summary.requests, summary.duration, latency:percentile(99), failures))
end`;

const IN_TURN = `
local requests, sent = {}, 0
function init()
  for at, ask in ipairs(asks) do requests[at] = wrk.format(unpack(ask)) end
end
function request()
  sent = sent + 1
  return requests[sent % #requests + 1]
end`;

/** With no `request` function, wrk does not call into Lua while it runs. */
const ALWAYS = "wrk.method, wrk.path, wrk.headers, wrk.body = unpack(asks[1])";

function lua(asks: Ask[]): string {
  const tables = asks.map(({ method, path, headers = {}, body }) => {
    const fields = Object.entries(headers).map(([name, value]) => `[${text(name)}] = ${text(value)}`);
    return `{ ${text(method)}, ${text(path)}, { ${fields.join(", ")} }, ${body ? text(body) : "nil"} }`;
  });
  return `local asks = { ${tables.join(",\n")} }\n${asks.length > 1 ? IN_TURN : ALWAYS}\n${REPORT}\n`;
}

/** For printable text, JSON's escapes are Lua's too. */
const text = (value: string): string => JSON.stringify(value);
