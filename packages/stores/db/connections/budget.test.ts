import * as fc from "fast-check";
import { expect, test } from "vitest";
import { databaseSettings } from "../settings.ts";
import { poolSizes } from "./budget.ts";

const sizesOf = (settings, count = 1, hasRedis = false) =>
  Array.from({ length: count }, (_, index) =>
    poolSizes(databaseSettings.parse(settings), hasRedis, { index, count }),
  );

test.each([
  [{}, false, { app: 10, system: 4, queue: 6 }],
  [{}, true, { app: 10, system: 4, queue: 0 }],
  [{ maxConnections: 100 }, false, { app: 10, system: 4, queue: 6 }],
  [{ maxConnections: 14 }, false, { app: 5, system: 2, queue: 3 }],
  [{ maxConnections: 11 }, false, { app: 3, system: 2, queue: 2 }],
  [{ maxConnections: 7 }, true, { app: 2, system: 2, queue: 0 }],
  [{ maxConnections: 9, pool: 1 }, false, { app: 1, system: 2, queue: 2 }],
])("%j, with Redis %s, gives %j", (settings, hasRedis, sizes) => {
  expect(sizesOf(settings, 1, hasRedis)).toEqual([sizes]);
});

test.each([
  [10, [4, 3, 3]],
  [5, [2, 2, 2, 2]],
  [1, [1, 1]],
])("a pool of %i is shared by processes as %j", (pool, shares) => {
  expect(sizesOf({ pool }, shares.length).map(({ app }) => app)).toEqual(shares);
});

test("a budget that is too small is refused, with the least that would do", () => {
  expect(() => sizesOf({ maxConnections: 9 })).toThrow("is 9, but a node needs at least 10.");
  expect(() => sizesOf({ maxConnections: 29 }, 3)).toThrow("3 processes need at least 30.");
  const pooled = { url: "postgres://pooler/app", directUrl: "postgres://db/app", maxConnections: 10 };
  expect(() => sizesOf(pooled)).toThrow("at least 11.");
});

test("the pools and the four single connections of all processes fit any budget", async () => {
  const [pool, count, spare] = [100, 8, 100].map((max) => fc.integer({ min: 1, max }));
  const fits = fc.property(pool, count, spare, (pool, count, spare) => {
    const maxConnections = 10 * count + spare - 1;
    const all = sizesOf({ pool, maxConnections }, count);
    const total = all.reduce((sum, { app, system, queue }) => sum + app + system + queue + 4, 0);
    expect(total).toBeLessThanOrEqual(maxConnections);
    expect(Math.min(...all.flatMap(({ system, queue }) => [system, queue]))).toBeGreaterThanOrEqual(2);
  });
  await fc.assert(fits, { seed: 1 });
});
