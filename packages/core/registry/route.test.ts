import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parseRoute } from "./route.ts";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 500 });
const outline = fc.array(fc.constantFrom("users", "v1.0", ":"), { maxLength: 3 });
const spell = (parts, name) =>
  `/${parts.map((part, at) => (part === ":" ? `:${name}${at}` : part)).join("/")}`;

test("two routes are the same exactly when only their names and slashes differ", async () => {
  await check(outline, outline, (a, b) => {
    const [first, second] = [parseRoute("GET", spell(a, "x")), parseRoute("GET", `${spell(b, "y")}/`)];
    expect(first.identity === second.identity).toBe(a.join() === b.join());
    expect(parseRoute("PUT", spell(a, "x")).identity).not.toBe(first.identity);
  });
});

test("any text is refused by name, or gives a path that reads back the same", async () => {
  await check(fc.string({ unit: fc.constantFrom(..."//ab:*.? {") }), (text) => {
    let route: ReturnType<typeof parseRoute>;
    try {
      route = parseRoute("GET", `/${text}`, "/api");
    } catch (error) {
      expect(error.message).toContain(`"/${text}"`);
      return;
    }
    expect(parseRoute("GET", route.path)).toEqual(route);
  });
});

test("a route has text, parameters and a last rest", () => {
  expect(parseRoute("GET", "/:user/*path", "/files/").segments).toEqual([
    { is: "text", text: "files" },
    { is: "param", name: "user" },
    { is: "rest", name: "path" },
  ]);
});
