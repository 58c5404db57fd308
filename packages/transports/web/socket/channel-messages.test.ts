import { expect, test } from "vitest";
import { z } from "zod";
import { Defaults, secret } from "../../../core/index.ts";
import { Channels } from "../../../stores/state/index.ts";
import { serve } from "../served.fixture.ts";

const seconds = z.codec(z.int(), z.date(), { decode: (n) => new Date(n * 1000), encode: (at) => +at / 1000 });
const message = z.object({
  at: z.date(),
  due: seconds.optional(),
  token: secret(z.string().max(20)).optional(),
});
const channels = [
  { name: "room:*", message },
  { name: "room:open" },
  { name: "kept", message, replay: 60_000 },
  { name: "slow", message: z.int().refine(async (n) => n > 0) },
  { name: "old", message: "Not a schema" },
];
const app = await serve({ channels, actions: [] });
const at = new Date(0);

/** What a subscriber gets of `send`, which must end by sending something. */
async function received(channel, send) {
  const socket = await app.socket();
  await socket.subscribe(channel);
  await send((sent) => app.api.pubsub.broadcast(channel, sent));
  await socket.waitFor((frame) => frame.message);
  return socket.messages(channel);
}

test.each(["room:1", "kept"])("a message on %s is parsed as a result is by outputs", async (channel) => {
  const sent = { at, due: new Date(5000), token: "for subscribers", passwordHash: "x" };
  expect(await received(channel, (send) => app.api.db.transaction(() => send(sent)))).toEqual([
    { at: at.toISOString(), due: 5, token: "for subscribers" },
  ]);
});

test("a message that does not fit is not sent, and the error names the field but not its value", async () => {
  const messages = await received("room:2", async (send) => {
    const error = await send({ at, token: "hunter2".repeat(5) }).catch((thrown) => thrown);
    expect(error.message).toMatch(/does not fit the `message` of channel "room:\*"[\s\S]*token/);
    expect(error.message).not.toContain("hunter2");
    await send({ at });
  });
  expect(messages).toEqual([{ at: at.toISOString() }]);
});

test("an async schema is waited for", async () => {
  const messages = await received("slow", async (send) => {
    await expect(send(0)).rejects.toThrow("does not fit");
    await send(1);
  });
  expect(messages).toEqual([1]);
});

test.each(["room:open", "old"])("%s has no schema, and takes any message", async (channel) => {
  expect(await received(channel, (send) => send({ any: 1 }))).toEqual([{ any: 1 }]);
});

test.each([
  [{ message: { text: z.string() } }, "Expected a Zod schema"],
  [{ messages: message }, 'Did you mean "message"?'],
])("a schema that would be ignored fails the start under 0.2, and is listed before", (fields, problem) => {
  const add = (defaults) => {
    new Channels({ networkMiddleware: [], maxDepth: 8, defaults }).add({ name: "a", ...fields }, "a.ts");
    return defaults.pending;
  };
  expect(() => add(new Defaults("0.2"))).toThrow(problem);
  expect(add(new Defaults("0.1"))).toMatchObject([{ rule: "channelMessageIsSchema" }]);
});
