import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parseRoute, type Route } from "../../../../core/index.ts";
import { Router } from "./router.ts";

const RUNS = { seed: 1, numRuns: 300 };

function routerOf(routes: Route[]): Router<string> {
  const router = new Router<string>();
  for (const route of routes) router.add(route, route.identity);
  return router;
}

function fits({ segments }: Route, parts: string[]): boolean {
  const hasRest = segments.at(-1)?.is === "rest";
  if (hasRest ? parts.length < segments.length - 1 : parts.length !== segments.length) return false;
  return segments.every((segment, index) => segment.is !== "text" || segment.text === parts[index]);
}

const rank = ({ segments }: Route) =>
  segments.map(({ is }) => ["text", "param", "rest"].indexOf(is)).join("");

const aRoute = fc
  .tuple(fc.array(fc.constantFrom("a", "b", ":"), { maxLength: 3 }), fc.constantFrom("", "/*rest"))
  .map(
    ([parts, rest]) =>
      `/${parts.map((part, index) => (part === ":" ? `:p${index}` : part)).join("/")}${rest}`,
  )
  .map((path) => parseRoute("GET", path));

test("the most specific route wins, whatever the order and with or without a trailing slash", async () => {
  const aPath = fc.array(fc.constantFrom("a", "b", "c"), { maxLength: 4 });
  const property = fc.property(fc.array(aRoute), aPath, fc.boolean(), (routes, parts, hasSlash) => {
    const [best] = routes
      .filter((route) => fits(route, parts))
      .sort((a, b) => rank(a).localeCompare(rank(b)));
    const path = `/${[...parts, ...(hasSlash ? [""] : [])].join("/")}`;
    expect(routerOf(routes).find(path)?.methods.get("GET")).toBe(best?.identity);
  });
  await fc.assert(property, RUNS);
});

test("any text arrives unchanged as a parameter", async () => {
  const router = routerOf([parseRoute("GET", "/a/:one/*rest")]);
  const text = fc.string({ unit: fc.constantFrom(..."/%?#+ aé😀\0"), minLength: 1 });
  const property = fc.property(text, text, (one, rest) => {
    expect(router.find(`/a/${encodeURIComponent(one)}/${encodeURIComponent(rest)}`)?.pathParams).toEqual([
      one,
      rest,
    ]);
  });
  await fc.assert(property, RUNS);
});
