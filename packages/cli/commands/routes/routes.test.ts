import { expect, test } from "vitest";
import { copyOf, nuncio, postgresOf } from "../../spawn.fixture.ts";

const files = {
  "guards.ts": `
    export const adminOnly = { guard() {} };
    export const office = { guard() { return true; } };
    export const ownerOf = (table) => ({ before: (params) => params.table === table });
    export class Paid { guard() {} }`,
  "nuncio.config.ts": `import { office } from "./guards.ts";
    export default { middleware: process.env.GLOBAL ? [office] : [] };`,
  "actions/all.ts": `
    import { rateLimit, signedIn, transaction } from "nuncio";
    import { hasRole, hasScope } from "nuncio/auth";
    import { tenant } from "nuncio/data";
    import { adminOnly, ownerOf, Paid } from "../guards.ts";
    const run = () => {};
    const limit = rateLimit({ max: 1, window: 1000 });
    export const all = [
      { name: "a:open", web: { route: "/a", method: "GET" }, middleware: [limit, transaction], run },
      { name: "b:own", websocket: true, mcp: {}, live: true, middleware: [signedIn, adminOnly, ownerOf("x"), new Paid()], run },
      { name: "c:task", task: {}, middleware: [hasRole("admin"), hasScope("a:read"), { guard: () => 1 > 2 }], run },
      { name: "d:tenant", middleware: [tenant(() => "acme")], run },
    ];`,
};

test("routes gives each action's route, transports and guards, and starts no database", async () => {
  const cwd = copyOf(undefined, files);
  const [text, json] = await Promise.all([
    nuncio(["routes"], { cwd }),
    nuncio(["routes", "--json"], { cwd, env: { GLOBAL: "1" } }),
  ]);
  expect(
    text.stdout
      .trimEnd()
      .split("\n")
      .map((line) => line.split(/ {2,}/)),
    text.stderr,
  ).toEqual([
    ["a:open", "GET /api/a", "http, websocket, cli", "open"],
    ["b:own", "-", "websocket, mcp, cli (live)", "signedIn, adminOnly, ownerOf(…), Paid"],
    ["c:task", "-", "cli, task", "hasRole(…), hasScope(a:read), (unnamed)"],
    ["d:tenant", "-", "cli", "tenant(…)"],
  ]);
  expect(json.json[0]).toEqual({
    name: "a:open",
    method: "GET",
    path: "/api/a",
    transports: ["http", "websocket", "cli"],
    live: false,
    guards: ["office"],
  });
  expect(json.json[2].guards).not.toContain("office");
  expect(postgresOf(cwd)).toBe("never started");
});
