import { join } from "node:path";
import { testApp } from "nuncio/testing";
import { expect, test } from "vitest";

test("the status names the app", async () => {
  await using app = await testApp({ root: join(import.meta.dirname, "..") });
  expect(await app.call("status", {}, { via: "http" })).toEqual({
    name: "nuncio-example",
    version: "1.0.0",
    uptime: expect.any(Number),
  });
});
