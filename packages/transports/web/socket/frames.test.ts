import * as fc from "fast-check";
import { expect, test } from "vitest";
import { limitSettings } from "../settings.ts";
import { readFrame } from "./frames.ts";
import { responseFrame } from "./server-frames.ts";

const RUNS = { seed: 1, numRuns: 300 };
const limits = limitSettings.parse({});

const messageId = fc.oneof(fc.string({ unit: "binary" }), fc.maxSafeInteger());
const params = fc.dictionary(fc.constantFrom("a", "messageId"), fc.oneof(fc.string(), fc.integer()));
const aFrame = fc.oneof(
  fc.record({ messageType: fc.constant("action"), messageId, action: fc.string(), params }),
  fc.record({ messageType: fc.constantFrom("subscribe", "unsubscribe"), messageId, channel: fc.string() }),
  fc.record({ messageType: fc.constant("cancel"), messageId }),
);

test("a sound frame is read as text or as bytes, and its id is echoed", async () => {
  const property = fc.property(aFrame, (frame) => {
    const text = JSON.stringify(frame);
    expect([readFrame(text, limits), readFrame(Buffer.from(text), limits)]).toEqual([frame, frame]);
    expect(JSON.parse(responseFrame(frame.messageId, "true")).messageId).toBe(frame.messageId);
  });
  await fc.assert(property, RUNS);
});

test("anything else is a bad request", async () => {
  const anything = fc.oneof(
    fc.json(),
    fc.string(),
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  );
  const property = fc.property(anything, (data) => {
    expect(readFrame(data, limits)).toMatchObject({ messageType: "bad", error: { type: "BAD_REQUEST" } });
  });
  await fc.assert(property, RUNS);
});

test("a frame that is too large keeps its own id, at either end, and never one from its params", async () => {
  const id = fc.oneof(fc.stringMatching(/^[\w-]*$/), fc.maxSafeInteger());
  const property = fc.property(id, params, fc.boolean(), (messageId, params, isFirst) => {
    const rest = { messageType: "action", params, action: "a" };
    const text = JSON.stringify(isFirst ? { messageId, ...rest } : { ...rest, messageId });
    expect(readFrame(text, { ...limits, frame: 10 })).toMatchObject({
      messageId,
      error: { type: "TOO_LARGE" },
    });
  });
  await fc.assert(property, RUNS);
});

test("a number too large to echo is refused", () => {
  const frame = readFrame('{"messageType":"cancel","messageId":9007199254740993}', limits);
  expect(frame).toMatchObject({ messageType: "bad", messageId: undefined });
});
