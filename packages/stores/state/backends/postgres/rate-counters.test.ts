import { rateLimit } from "nuncio";
import { expect, test } from "vitest";
import { appWith, sqlOf } from "../../../../transports/jobs/apps.fixture.ts";

test("a counter is shared with nodes of 0.1, which store a count and the end of the window", async () => {
  const limited = { name: "limited", middleware: [rateLimit({ max: 3, window: 60_000 })], run: () => "ok" };
  const web = { route: "/limited", method: "POST" };
  const app = await appWith([{ ...limited, web }], {}, false);
  const call = () => fetch(`${app.url}/api/limited`, { method: "POST" });
  const sql = sqlOf(app);
  const stored = async () => (await sql`select points, expire::float8 from nuncio.rate_counters`)[0];

  const before = Date.now();
  await call();
  const first = await stored();
  expect(first.points).toBe(1);
  expect(first.expire - 60_000).toBeGreaterThanOrEqual(before);
  expect(first.expire - 60_000).toBeLessThanOrEqual(Date.now());

  const expire = Date.now() + 600_000;
  await sql`update nuncio.rate_counters set points = 2, expire = ${expire}`;
  expect((await call()).status).toBe(200);
  const refused = await call();
  expect(refused.status).toBe(429);
  expect(Number(refused.headers.get("retry-after"))).toBeGreaterThan(60);
  expect(await stored()).toEqual({ points: 4, expire });

  await sql`update nuncio.rate_counters set expire = ${before}`;
  expect((await call()).status).toBe(200);
  const renewed = await stored();
  expect(renewed.points).toBe(1);
  expect(renewed.expire).toBeGreaterThanOrEqual(first.expire);
});
