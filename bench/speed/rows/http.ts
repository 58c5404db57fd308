import { deepStrictEqual, ok } from "node:assert/strict";
import { readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { checkAnswer } from "../http/check.ts";
import { checkMessage, POST_MESSAGE } from "../http/message.ts";
import { FRAMEWORKS, SERVERS, type ServerName } from "../http/servers.ts";
import { loaded } from "../http/wrk.ts";
import type { Contender, Row } from "../row.ts";
import type { Stage } from "../stage.ts";

const BARE = "bare Bun.serve";

async function inTurn(names: ServerName[], start: (name: ServerName) => Promise<Contender>) {
  const contenders: Contender[] = [];
  for (const name of names) contenders.push(await start(name));
  return contenders;
}

const get: Row = {
  id: "get",
  work: "GET with no inputs",
  targets: [{ against: [BARE], atLeast: 0.9 }],
  prepare: (stage) =>
    inTurn(["Nuncio", BARE], async (name) => {
      const server = await SERVERS[name](stage);
      const ask = { method: "GET", path: "/api/status" };
      await checkAnswer(name, server, ask, { status: "ok" });
      return loaded(stage, name, server, { asks: [ask] });
    }),
};

const post: Row = {
  id: "post",
  work: "validated POST",
  targets: [
    { against: FRAMEWORKS, atLeast: 1.3 },
    { against: [BARE], atLeast: 0.8 },
  ],
  prepare: (stage) =>
    inTurn(["Nuncio", BARE, ...FRAMEWORKS], async (name) => {
      const server = await SERVERS[name](stage);
      await checkMessage(name, server, { validates: name !== BARE });
      return loaded(stage, name, server, { asks: [POST_MESSAGE] });
    }),
};

const logged: Row = {
  id: "logged",
  work: "validated POST, logged",
  targets: [{ against: FRAMEWORKS, atLeast: 1.3 }],
  prepare: (stage) => inTurn(["Nuncio", ...FRAMEWORKS], (name) => logging(stage, name)),
};

async function logging(stage: Stage, name: ServerName): Promise<Contender> {
  const stdout = join(stage.scratch, `${name}.log`);
  const server = await SERVERS[name](stage, { stdout, env: { LOG_LEVEL: "info" } });
  await checkMessage(name, server);
  const load = loaded(stage, name, server, { asks: [POST_MESSAGE] });
  async function sample(seconds: number) {
    truncateSync(stdout);
    const timed = await load.sample(seconds);
    checkLog(name, stdout, timed.requests);
    return timed;
  }
  return { ...load, sample };
}

const FIELDS = [
  "level",
  "time",
  "action",
  "via",
  "outcome",
  "durationMs",
  "requestId",
  "ip",
  "params",
  "msg",
];
const PARAMS = ["room", "author", "text", "tags", "urgent"];
/** Lines that may still wait in a logger's buffer. */
const MOST_BUFFERED = 200;

function checkLog(name: string, file: string, requests: number): void {
  const lines = readFileSync(file, "latin1").split("\n");
  ok(lines.length + MOST_BUFFERED >= requests, `${name} logged ${lines.length} lines for ${requests} calls.`);
  const line = JSON.parse(lines.at(-2) ?? "{}");
  const keys = [line, line.params ?? {}].map((fields) => new Set(Object.keys(fields)));
  deepStrictEqual({ name, keys }, { name, keys: [new Set(FIELDS), new Set(PARAMS)] });
}

export const rows = [get, post, logged];
