import { deepStrictEqual, ok } from "node:assert/strict";
import { readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { checkAnswer } from "../http/check.ts";
import {
  checkMessage,
  nuncio,
  POST_MESSAGE,
  peer,
  posting,
  type Serve,
  WARM_UP_CALLS,
} from "../http/message.ts";
import { loaded } from "../http/wrk.ts";
import type { Row, Start } from "../row.ts";

const [BARE, BY_HAND] = ["bare Bun", "hand-written function"];

function getting(serve: Serve): Start {
  return async (stage, name) => {
    const server = await serve(stage);
    const ask = { method: "GET", path: "/api/status" };
    await checkAnswer(name, server, ask, { status: "ok" });
    return loaded(stage, name, server, { asks: [ask] });
  };
}

function logging(serve: Serve): Start {
  return async (stage, name) => {
    const stdout = join(stage.scratch, `${name}.log`);
    const server = await serve(stage, { stdout, env: { LOG_LEVEL: "info" } });
    await checkMessage(name, server);
    const load = loaded(stage, name, server, { asks: [POST_MESSAGE] });
    return async (seconds) => {
      truncateSync(stdout);
      const timed = await load(seconds);
      checkLog(name, stdout, timed.count);
      return timed;
    };
  };
}

const get: Row = {
  id: "get",
  work: "GET with no inputs",
  targets: [{ against: BARE, atLeast: 0.9, headline: true }],
  contenders: { Nuncio: getting(nuncio), [BARE]: getting(peer("bare.ts")) },
  warmUpCount: WARM_UP_CALLS,
};

const post: Row = {
  id: "post",
  work: "validated POST",
  targets: [
    { against: "Elysia", atLeast: 1.05, headline: true },
    { against: BY_HAND },
    { against: BARE, atLeast: 0.8 },
  ],
  contenders: {
    Nuncio: posting(nuncio),
    Elysia: posting(peer("elysia.ts")),
    [BY_HAND]: posting(peer("hand-written.ts")),
    [BARE]: posting(peer("bare.ts"), { validates: false }),
  },
  warmUpCount: WARM_UP_CALLS,
};

const logged: Row = {
  id: "logged",
  work: "POST, logged",
  targets: [{ against: "Elysia", atLeast: 1.05 }],
  contenders: { Nuncio: logging(nuncio), Elysia: logging(peer("elysia.ts")) },
  warmUpCount: WARM_UP_CALLS,
};

const FIELDS = [
  "level",
  "time",
  "action",
  "via",
  "outcome",
  "status",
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

export const rows = [post, logged, get];
