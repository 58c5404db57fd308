import { expect, test } from "vitest";
import { rateLimit } from "../../../app/public.ts";
import { serve } from "../../../transports/web/served.fixture.ts";
import { mcp } from "../index.ts";
import { ISSUER, stepsOn } from "./flow.fixture.ts";

const signIn = {
  name: "sign-in",
  web: { route: "/session", method: "POST" },
  middleware: [rateLimit({ max: 2, window: 60_000, per: "address" })],
  run: (_params, connection) => connection.signIn({}),
};
const identify = (headers) => (headers.has("x-user") ? { id: headers.get("x-user"), data: {} } : undefined);
const app = await serve(
  { actions: [signIn], identify },
  { web: { trustProxy: true }, plugins: [mcp({ oauth: { signIn: "sign-in", url: ISSUER } })] },
);
const steps = stepsOn(app);
const newUserAt = (address) => ({ "x-user": crypto.randomUUID(), "x-forwarded-for": address });

test("the consent page shares the sign-in's count of an address, whoever is signed in", async () => {
  const page = steps.pageUrl(await steps.newClient());
  const submit = async (address) => (await steps.submit(page, {}, newUserAt(address))).status;
  await fetch(`${app.url}/api/session`, { method: "POST", headers: newUserAt("192.0.2.1") });
  expect([await submit("192.0.2.1"), await submit("192.0.2.1"), await submit("192.0.2.2")]).toEqual([
    303, 429, 303,
  ]);
});

test("registering counts by address, whoever is signed in", async () => {
  const statuses = [];
  for (let n = 0; n <= 30; n++)
    statuses.push((await steps.post("/oauth/register", {}, newUserAt("192.0.2.3"))).status);
  expect(statuses.indexOf(429)).toBe(30);
});
