import { testApp } from "nuncio/testing";
import { expect, onTestFinished, test } from "vitest";
import { copyOf } from "../packages/cli/spawn.fixture.ts";
import { filesOf } from "./manual.fixture.ts";

const KEY = Buffer.alloc(24, "webhook");

function openApp() {
  const root = copyOf(undefined, {
    ...filesOf("docs/guides/webhooks.md"),
    "migrations/1_events.sql": "create table webhook_events (id text primary key);",
    "actions/invoice.ts": `import { z } from "zod";
      export const actions = [{ name: "invoice:paid", inputs: z.object({ invoice: z.int() }), run: (params) => params }];`,
  });
  return testApp({ root, workers: false, env: { WEBHOOK_SECRET: `whsec_${KEY.toString("base64")}` } });
}

test("the manual's webhook takes each signed event once, and no other", async () => {
  await using app = await openApp();
  const body = '{ "type": "invoice.paid",  "data": { "invoice": 7 } }';
  const deliver = async ({ id = "a", age = 0, key = KEY, sent = body, before = "" } = {}) => {
    const timestamp = Math.floor(Date.now() / 1000) - age;
    const signature = new Bun.CryptoHasher("sha256", key)
      .update(`${id}.${timestamp}.${body}`)
      .digest("base64");
    const headers = {
      "content-type": "application/json",
      "webhook-id": id,
      "webhook-timestamp": `${timestamp}`,
      "webhook-signature": `${before}v1,${signature}`,
    };
    return (await fetch(`${app.url}/api/webhooks/payment`, { method: "POST", headers, body: sent })).status;
  };

  const forged = [
    { key: "other" },
    { age: 400 },
    { age: -400 },
    { age: NaN },
    { sent: body.replace("7", "8") },
  ];
  expect(await Promise.all(forged.map(deliver))).toEqual(forged.map(() => 403));
  expect(await app.api.jobs.list()).toEqual([]);

  const signed = [{}, {}, { id: "b", before: "v1,old " }];
  expect(await Promise.all(signed.map(deliver))).toEqual([204, 204, 204]);
  await app.drainJobs();
  expect((await app.api.jobs.list()).map(({ result }) => result)).toEqual([{ invoice: 7 }, { invoice: 7 }]);
});

test("the manual's sender tries again under the same id", async () => {
  const received = [];
  const receiver = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      received.push([request.headers.get("webhook-id"), await request.json()]);
      return new Response(null, { status: received.length === 1 ? 503 : 204 });
    },
  });
  onTestFinished(() => receiver.stop(true));
  await using app = await openApp();
  await app.call("webhook:send", { url: receiver.url.href, id: "a", event: { n: 1 } }, { via: "task" });
  expect(received).toEqual([
    ["a", { n: 1 }],
    ["a", { n: 1 }],
  ]);
});
