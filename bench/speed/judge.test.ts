import { expect, test } from "vitest";
import { judge } from "./judge.ts";
import { measure } from "./measure.ts";
import { median, spread } from "./statistics.ts";

const taken = (perSecond, cpuMicros) => perSecond.map((each) => ({ perSecond: each, cpuMicros }));
const samples = {
  Nuncio: taken([120, 900, 130], 10),
  quick: taken([100, 100, 100], 30),
  frugal: taken([50, 50, 50], 12),
};
const judged = (target) => judge({ id: "row", work: "work", targets: [], samples }, target);

test("the median ignores an outlier, and the spread shows it", () => {
  expect([median([9, 100, 10]), median([1, 2, 4, 30])]).toEqual([10, 3]);
  expect(spread([9, 29, 10])).toBe(1);
});

test("the best rival counts, by throughput and by CPU time apart", () => {
  expect(judged({ against: ["frugal", "quick"], atLeast: 1.3 })).toMatchObject({
    rival: "quick",
    ratio: 1.3,
    range: [1.2, 9],
    cpuRatio: 1.2,
    verdict: "met by throughput only",
  });
});

test.each([
  [{ against: ["quick"], atLeast: 1.3 }, "met"],
  [{ against: ["quick"], atLeast: 2 }, "met by CPU time only"],
  [{ against: ["quick"], atLeast: 4 }, "missed"],
  [{ against: ["quick", "frugal"], metric: "cpuMicros", withTimeout: 0.9 }, "met"],
  [{ against: ["quick", "frugal"], metric: "cpuMicros", withTimeout: 0.8 }, "missed"],
])("%j is %s", (target, verdict) => {
  expect(judged(target).verdict).toBe(verdict);
});

test("a rival that was not measured is an error", () => {
  expect(() => judged({ against: ["quick", "absent"], atLeast: 1 })).toThrow("has no perSecond");
});

test("all warm up first, and each round begins with another contender", async () => {
  const turns = [];
  const contenders = ["a", "b"].map((name) => ({
    name,
    warmUp: async () => turns.push(name.toUpperCase()),
    sample: async () => ({ ms: turns.push(name) }),
  }));
  await measure({ prepare: async () => contenders }, undefined, { rounds: 3, seconds: 1 });
  expect(turns.join("")).toBe("ABabbaab");
});
