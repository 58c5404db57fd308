import * as fc from "fast-check";
import { expect, test } from "vitest";
import { readEvents } from "./server-sent-events.ts";

test("events are read the same wherever the bytes are split", async () => {
  const data = fc.string({ unit: "binary" }).map((text) => JSON.stringify(text));
  const events = fc.array(fc.tuple(fc.constantFrom("", "done", "error"), data));
  const reads = fc.asyncProperty(
    events,
    fc.constantFrom("\n", "\r\n"),
    fc.integer({ min: 1, max: 9 }),
    async (sent, end, size) => {
      const lines = sent.flatMap(([name, text]) => [
        ": beat",
        "",
        ...(name && [`event: ${name}`]),
        `data: ${text}`,
        "",
      ]);
      const bytes = Buffer.from([...lines, "data: unfinished"].join(end));
      const body = new ReadableStream({
        start(controller) {
          for (let at = 0; at < bytes.length; at += size) controller.enqueue(bytes.subarray(at, at + size));
          controller.close();
        },
      });
      expect(await Array.fromAsync(readEvents(body))).toEqual(sent);
    },
  );
  await fc.assert(reads, { seed: 1 });
});
