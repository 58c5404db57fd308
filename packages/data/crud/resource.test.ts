import { integer, pgTable, primaryKey, text } from "drizzle-orm/pg-core";
import { expect, test } from "vitest";
import { posts } from "../../../tests/fixtures/crud/schema/posts.ts";
import { signedIn } from "../../core/index.ts";
import { crudActions } from "./crud-actions.ts";

const sound = { readable: ["id"], writable: ["title"], scope: { ownerId: () => 1 } };
const namesOf = (actions) => actions.map(({ name }) => name);

test.each([
  [{ middlewares: [signedIn] }, 'Did you mean "middleware"?'],
  [{ middleware: { destroy: [signedIn] } }, '"middleware.destroy" is not a known key'],
  [{ middleware: [undefined] }, "Expected a middleware"],
  [{ middleware: signedIn }, '"middleware.guard" is not a known key'],
  [{ readable: ["titel"] }, 'Did you mean "title"?'],
  [{ readable: ["constructor"] }, "is not a column"],
  [{ readable: [] }, "List the columns"],
  [{ filterable: ["internal"] }, '"internal" in `filterable` is not readable'],
  [{ writable: ["title", "ownerId"] }, "holds the row's owner"],
  [{ writable: ["title", "id"] }, 'Postgres generates "id"'],
  [{ writable: ["score"] }, 'No row can be created without "title"'],
  [{ writable: [] }, "nothing to update"],
  [{ scope: { owner: () => 1 } }, 'Did you mean "ownerId"?'],
  [{ scope: () => ({ ownerId: 1 }) }, "scope"],
  [{ key: "state" }, "could name many rows"],
])("the mistake %j stops the load", (mistake, message) => {
  expect(() => crudActions(posts, { ...sound, ...mistake })).toThrow(message);
});

test("without writable columns, nothing can be changed or deleted", () => {
  expect(namesOf(crudActions(posts, { readable: ["id"] }))).toEqual(["posts:list", "posts:view"]);
});

test("a key of two columns serves when the scope gives one", () => {
  const pairs = pgTable("pairs", { user: integer().notNull(), tag: text().notNull() }, ({ user, tag }) => [
    primaryKey({ columns: [user, tag] }),
  ]);
  expect(() => crudActions(pairs, { readable: ["tag"] })).toThrow("Name a unique column in `key`");
  expect(namesOf(crudActions(pairs, { readable: ["tag"], operations: ["list"] }))).toEqual(["pairs:list"]);
  const [, view] = crudActions(pairs, { readable: ["tag"], key: "tag", scope: { user: () => 1 } });
  expect(view.web.route).toBe("/pairs/:tag");
});
