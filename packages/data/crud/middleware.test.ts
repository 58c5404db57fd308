import { pgTable, serial, text } from "drizzle-orm/pg-core";
import { expect, test } from "vitest";
import { Defaults, Registry, signedIn } from "../../core/index.ts";
import { transaction } from "../../stores/db/index.ts";
import { rateLimit } from "../../stores/state/index.ts";
import { crudActions } from "./crud-actions.ts";

const tags = pgTable("tags", { id: serial().primaryKey(), name: text() });
const four = { list: [signedIn], view: [signedIn], create: [signedIn], update: [signedIn] };

function load(version, middleware, more) {
  const defaults = new Defaults(version);
  const registry = new Registry({ networkMiddleware: [], maxDepth: 8, defaults });
  for (const action of crudActions(tags, { readable: ["id"], writable: ["name"], middleware, ...more }))
    registry.add(action, "actions/tags.ts");
  return defaults.pending;
}

test.each([
  ["nothing for it", four],
  ["undefined for it", { ...four, delete: undefined }],
  ["an `all` that guards nothing", { ...four, all: [transaction, rateLimit({ max: 1, window: 1 })] }],
])("middleware by operation with %s fails the start, and under 0.1 is a warning", (_case, middleware) => {
  const naming = /"tags:delete" \(actions\/tags.ts\).*`delete: \[\]`/;
  expect(() => load("0.2", middleware)).toThrow(naming);
  expect(load("0.1", middleware)).toEqual([
    { rule: "crudNeedsEveryGuard", isUnsafe: true, message: expect.stringMatching(naming) },
  ]);
});

test.each([
  ["an empty list", { ...four, delete: [] }, {}],
  ["a guard in `all`", { all: [signedIn], delete: [transaction] }, {}],
  ["an empty `all`", { all: [], delete: [signedIn] }, {}],
  ["no such operation", four, { operations: Object.keys(four) }],
  ["no route", four, { route: false }],
])("%s leaves no operation forgotten", (_case, middleware, more) => {
  expect([load("0.2", middleware, more), load("0.1", middleware, more)]).toEqual([[], []]);
});
