import { AsyncLocalStorage } from "node:async_hooks";
import { expect, test } from "vitest";
import { appWith } from "../../transports/jobs/apps.fixture.ts";

test("a plugin's context lasts through the log line and onCall, and a broken hook neither stops nor repeats a call", async () => {
  const store = new AsyncLocalStorage();
  const seen = [];
  const fail = () => {
    throw new Error("Broken");
  };
  const plugins = [
    { name: "throws", enterCall: fail, logFields: fail },
    { name: "forgets", enterCall() {} },
    { name: "repeats", enterCall: (_, next) => [next(), next()] },
    {
      name: "works",
      enterCall: ({ route }, next) => store.run(route, next),
      logFields: () => ({ route: store.getStore() }),
      onCall: ({ status }) => void seen.push([status, store.getStore()]),
    },
  ];
  const web = { route: "/notes", method: "POST", status: 201 };
  const app = await appWith(
    [{ name: "note", web, run: () => seen.push(store.getStore()) }],
    { plugins },
    false,
  );
  expect(await app.call("note", {}, { via: "http" })).toBe(1);
  expect(seen).toEqual(["/api/notes", [201, "/api/notes"]]);
  expect(app.logs.slice(-2)).toMatchObject([
    { msg: "A plugin's enterCall hook failed" },
    { msg: "call", route: "/api/notes", logFieldsError: "Broken" },
  ]);
});
