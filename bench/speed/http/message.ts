import type { PinnedOptions } from "../pinned.ts";
import type { Start } from "../row.ts";
import type { Server, Stage } from "../stage.ts";
import { checkAnswer, checkRefusals, INVALID } from "./check.ts";
import { type Ask, loaded } from "./wrk.ts";

const MESSAGE = {
  author: "A reader",
  text: "The quick brown fox jumps over the lazy dog.",
  tags: ["news", "animals"],
  urgent: false,
};

export function postJson(path: string, body: unknown): Ask {
  return {
    method: "POST",
    path,
    headers: { "content-type": "application/json" },
    body: JSON.stringify(body),
  };
}

const post = (changes: object, room = "lobby"): Ask =>
  postJson(`/api/rooms/${room}/messages`, { ...MESSAGE, ...changes });

/** The path param is text, since Elysia 1.4.32 fails on a numeric one under Bun 1.5. */
export const POST_MESSAGE = post({});

/** One for each rule of the schema. */
const BAD = [
  ...["ab", "a".repeat(33)].map((room) => post({}, room)),
  ...[undefined, "", "a".repeat(65), {}].map((author) => post({ author })),
  ...[undefined, "", "a".repeat(1001), {}].map((text) => post({ text })),
  ...[undefined, {}, [{}], ["a".repeat(33)], Array(11).fill("a")].map((tags) => post({ tags })),
  ...[undefined, "perhaps"].map((urgent) => post({ urgent })),
  { ...POST_MESSAGE, body: "{" },
];

/** Starts a server that has `POST /api/rooms/:room/messages`, and logs it if LOG_LEVEL is info. */
export type Serve = (stage: Stage, options?: PinnedOptions) => Promise<Server>;

export const nuncio: Serve = (stage, options) => stage.nuncio(stage.app("apps/http"), options);
export const peer =
  (file: string): Serve =>
  (stage, options) =>
    stage.peer(`peers/${file}`, options);

/** Enough for the JIT's last tier to have compiled the path of a request. */
export const WARM_UP_CALLS = 40_000;

export function posting(serve: Serve, checks?: { validates: boolean }): Start {
  return async (stage, name) => {
    const server = await serve(stage);
    await checkMessage(name, server, checks);
    return loaded(stage, name, server, { asks: [POST_MESSAGE] });
  };
}

export async function checkMessage(name: string, server: Server, { validates = true } = {}): Promise<void> {
  const answer = { message: { room: "lobby", ...MESSAGE } };
  await checkAnswer(name, server, POST_MESSAGE, answer);
  await checkAnswer(name, server, post({ admin: true }), answer);
  if (validates) await checkRefusals(name, server, BAD, INVALID);
}
