import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { LOAD_CORE, onCore } from "../pinned.ts";
import type { Sample } from "../row.ts";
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
  count: number;
  perSecond: number;
}

/** How long a server may take to answer what is in flight when the time is up. */
const DRAIN_SECONDS = 20;

/** A server under load from a wrk of its own. A status from 400 up, or any socket error, fails the run. */
export function loaded(stage: Stage, name: string, server: Server, { asks, connections = 64 }: Load) {
  const script = join(stage.scratch, `${crypto.randomUUID()}.lua`);
  writeFileSync(script, lua(asks));
  const options = ["-t1", `-c${connections}`, "--timeout", `${DRAIN_SECONDS}s`, "-s", script];

  return async (seconds: number): Promise<Timed> => {
    const before = server.process.cpuMicros();
    const limit = `-d${Math.ceil(seconds) + DRAIN_SECONDS}s`;
    const command = ["wrk", ...options, limit, server.url, "--", String(seconds), String(connections)];
    const wrk = Bun.spawn(onCore(LOAD_CORE, command), { stderr: "pipe" });
    const output = (await Promise.all([wrk.stdout.text(), wrk.stderr.text()])).join("");
    const used = server.process.cpuMicros() - before;
    const elapsed = Number(/^drained (.*)$/m.exec(output)?.[1]);
    const [count, p99 = 0, failures] = (/^report (.*)$/m.exec(output)?.[1] ?? "").split(" ").map(Number);
    if (!count || !elapsed || failures !== 0) throw new Error(`${name} failed under load:\n${output}`);
    return { count, perSecond: count / elapsed, cpuMicros: used / count, p99Ms: p99 / 1000 };
  };
}

const REPORT = `
function done(summary, latency)
  local e = summary.errors
  local failures = e.connect + e.read + e.write + e.status + e.timeout
  print(string.format("report %d %d %d", summary.requests, latency:percentile(99), failures))
end`;

/**
 * Left to itself, wrk hangs up on the requests in flight. Their CPU time would count and they would not, which
 * costs a slow server more than a fast one. So each connection falls silent when the time is up, by sending
 * nothing, and the last one to do so stops wrk.
 */
const SEND = `
local ffi = require("ffi")
ffi.cdef("int clock_gettime(int, long *); int getpid(); int kill(int, int);")
local MONOTONIC, SIGINT, time = 1, 2, ffi.new("long[2]")
local function now()
  ffi.C.clock_gettime(MONOTONIC, time)
  return tonumber(time[0]) + tonumber(time[1]) / 1e9
end

local requests, sent, seconds, busy, began = {}, 0
function init(args)
  for at, ask in ipairs(asks) do requests[at] = wrk.format(unpack(ask)) end
  seconds, busy = tonumber(args[1]), tonumber(args[2])
end
function request()
  began = began or now()
  if now() - began < seconds then
    sent = sent + 1
    return requests[sent % #requests + 1]
  end
  busy = busy - 1
  if busy == 0 then
    print("drained " .. now() - began)
    ffi.C.kill(ffi.C.getpid(), SIGINT)
  end
  return ""
end`;

function lua(asks: Ask[]): string {
  const tables = asks.map(({ method, path, headers = {}, body }) => {
    const fields = Object.entries(headers).map(([name, value]) => `[${text(name)}] = ${text(value)}`);
    return `{ ${text(method)}, ${text(path)}, { ${fields.join(", ")} }, ${body ? text(body) : "nil"} }`;
  });
  return `local asks = { ${tables.join(",\n")} }\n${SEND}\n${REPORT}\n`;
}

/** For printable text, JSON's escapes are Lua's too. */
const text = (value: string): string => JSON.stringify(value);
