import { integer, pgTable } from "drizzle-orm/pg-core";
import { expect, test } from "vitest";
import { z } from "zod";
import { onEachBackend } from "../../../../tests/backends.fixture.ts";
import { rateLimit, zIdOrModel } from "../../../app/public.ts";
import { serve } from "../../../transports/web/served.fixture.ts";

const teams = pgTable("teams", { id: integer().primaryKey(), size: integer() });
const user = z.object({ email: z.string(), password: z.string().optional() }).optional();
const limited = (name, shape, ...limits) => ({
  name,
  web: { route: `/${name}`, method: "POST" },
  inputs: z.object(shape),
  middleware: limits.map((limit) => rateLimit({ max: 2, window: 60_000, ...limit })),
  run() {},
});
const parts = {
  migrations: [
    { name: "1", up: "create table teams (id int, size int); insert into teams values (1, 1), (2, 1)" },
  ],
  actions: [
    limited("address", {}, { per: "address" }, {}),
    limited("pair", { user }, { per: "address", by: "user.email" }),
    limited("path", { user }, { by: "user.email" }),
    limited("function", { user }, { by: async (params) => params.user?.email }),
    limited("dotted", { "user.email": z.string() }, { by: "user.email" }),
    limited("row", { team: zIdOrModel(teams) }, { by: "team" }),
    limited("anything", { value: z.any() }, { by: "value" }),
    limited("object", { user }, { by: (params) => params.user }),
  ],
};

const poster =
  (app) =>
  async (name, params, address = "192.0.2.1", cookie = "") => {
    const headers = { "content-type": "application/json", "x-forwarded-for": address, cookie };
    return (await fetch(`${app.url}/api/${name}`, { method: "POST", headers, body: JSON.stringify(params) }))
      .status;
  };

onEachBackend("a rate limit", async ({ env }) => {
  const app = await serve(parts, { defaults: "0.2", web: { trustProxy: true } }, env);
  const post = poster(app);

  test("per address ignores the session", async () => {
    const signedIn = async (address) => post("address", {}, address, await app.cookie({ userId: 1 }));
    expect([await post("address", {}), await signedIn(), await signedIn()]).toEqual([204, 204, 429]);
    expect(await signedIn("192.0.2.2")).toBe(204);
  });

  test("per address and by a value counts each pair", async () => {
    const as = (email, address) => post("pair", { user: { email } }, address);
    expect([await as("a"), await as("a"), await as("a")]).toEqual([204, 204, 429]);
    expect([await as("b"), await as("a", "192.0.2.2")]).toEqual([204, 204]);
  });

  test.each(["path", "function"])("by a %s counts that value, from any address", async (name) => {
    const guess = (email, n) => post(name, { user: { email, password: `${n}` } }, `192.0.2.${n}`);
    expect([await guess("ada", 1), await guess(" Ada", 2), await guess("ADA", 3)]).toEqual([204, 204, 429]);
    expect(await guess("bo", 3)).toBe(204);
    expect([await post(name, {}), await post(name, {}), await post(name, {})]).toEqual([204, 204, 429]);
    expect(await post(name, {}, "192.0.2.2")).toBe(204);
  });

  test("an input with a dot in its name is not taken for a path", async () => {
    const as = (email) => post("dotted", { "user.email": email });
    expect([await as("a"), await as("a"), await as("b"), await as("a")]).toEqual([204, 204, 204, 429]);
  });

  test("a row counts by its id", async () => {
    expect([await post("row", { team: 1 }), await post("row", { team: { id: 1 } })]).toEqual([204, 204]);
    await app.api.db.db.update(teams).set({ size: 2 });
    expect([await post("row", { team: 1 }), await post("row", { team: 2 })]).toEqual([429, 204]);
  });

  test("an object that only the call can see is refused", async () => {
    for (const value of [{ a: 1 }, [1], { id: { a: 1 } }])
      expect(await post("anything", { value })).toBe(422);
    expect(await post("object", { user: { email: "a" } })).toBe(500);
  });
});

const earlier = await serve(parts, { defaults: "0.1" });

test("under the 0.1 defaults, an object counts as a whole", async () => {
  const as = (a) => poster(earlier)("anything", { value: { a } });
  expect([await as(1), await as(1), await as(2), await as(1)]).toEqual([204, 204, 204, 429]);
});
