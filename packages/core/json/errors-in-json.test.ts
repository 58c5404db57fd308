import { expect, test } from "vitest";
import { api } from "../../app/public.ts";
import { copyOf } from "../../cli/spawn.fixture.ts";
import { testApp } from "../../testing/index.ts";

const settle = () => Promise.allSettled([Promise.reject(new Error("bounced"))]);
const actions = [
  { name: "settle", web: { route: "/settle", method: "GET" }, task: { attempts: 1 }, run: settle },
  { name: "cached", run: () => api.cache.remember("settled", settle) },
];

test.each([
  ["0.1", [{ status: "rejected", reason: {} }]],
  ["0.2", "INTERNAL"],
])("with the defaults of %s, the results of Promise.allSettled give %j", async (defaults, expected) => {
  const config = { defaults, plugins: [{ name: "settling", actions }] };
  await using app = await testApp({ root: copyOf(undefined), config });
  const calls = [
    ...["http", "websocket", "task"].map((via) => app.call("settle", {}, { via })),
    app.call("cached"),
  ];
  expect(await Promise.all(calls.map((call) => call.catch(({ type }) => type)))).toEqual(
    calls.map(() => expected),
  );
});
