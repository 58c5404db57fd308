import * as fc from "fast-check";
import { expect, test } from "vitest";
import { isRedirectUri, isRegistered } from "./redirects.ts";

test.each([
  "javascript:alert(1)",
  "app://back",
  "/back",
  "http://client.test/",
  "http://localhost.client.test/",
  "http://localhost:80@client.test/",
  "http://127.0.0.1:99999/",
  "https://good.test@client.test/",
  "https://good.test\\.client.test/",
  "https://client.test/#",
  "https://client.test/\r\nx: y",
  `https://client.test/${"x".repeat(500)}`,
])("a bad redirect cannot be registered (%#)", (uri) => {
  expect(isRedirectUri(uri)).toBe(false);
});

test.each([
  ["http://127.0.0.1:5000/back", "http://127.0.0.1/back", true],
  ["http://[::1]:5000/back", "http://[::1]:80/back", true],
  ["http://localhost:5000", "http://localhost:4000", true],
  ["http://localhost:5000/back", "http://127.0.0.1:5000/back", false],
  ["http://127.0.0.1:5000/other", "http://127.0.0.1:5000/back", false],
  ["https://client.test:8443/back", "https://client.test/back", false],
  ["https://client.test/back/", "https://client.test/back", false],
  ["https://client.test/a/../back", "https://client.test/back", false],
])("%s against %s is %s", (uri, registered, matches) => {
  expect(isRegistered(uri, [registered])).toBe(matches);
});

test("whatever matches a loopback redirect differs from it only in its port, as a browser reads it", async () => {
  const piece = fc.constantFrom(":", "80", "@", "/", "\\", ".", "?", "#", "\t", "client.test", "/back");
  const property = fc.property(fc.array(piece, { maxLength: 4 }), (pieces) => {
    const uri = `http://127.0.0.1${pieces.join("")}/back`;
    if (!isRegistered(uri, ["http://127.0.0.1:1/back"])) return;
    expect(Object.assign(new URL(uri), { port: "" }).href).toBe("http://127.0.0.1/back");
  });
  await fc.assert(property, { seed: 8252, numRuns: 2000 });
});
